import { cpSync, renameSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { mellanoxFunction } from '../../../transports/pci/sysfs.ts';
import { TracerWatch } from '../../../transports/pci/tracer-watch.ts';
import { scratch } from '../../support/paths.js';

const ADDRESS = '0000:03:00.0';

/** A watch whose first look is interrupted by `happen(folder, tracepoint)`. */
function interruptedWatch(t, happen) {
  const card = `bus/pci/devices/${ADDRESS}`;
  const sysfs = scratch({ [`${card}/vendor`]: '0x15b3', [`${card}/msi_irqs/24`]: 'msix' });
  t.intercept(process, 'env', { value: { ...process.env, MFTSH_SYSFS: sysfs } });
  const folder = join(sysfs, card);
  symlinkSync('mlx5_core', join(folder, 'driver'));

  const tracepoint = { event: 'enabled' };
  let looks = 0;
  const watch = new TracerWatch(mellanoxFunction(ADDRESS), {
    get event() {
      const seen = tracepoint.event;
      if (looks++ === 0) happen(folder, tracepoint);
      return seen;
    },
    enableEvent: () => (tracepoint.event = 'enabled'),
  });
  return { tracepoint, look: () => watch.changes().map(({ state }) => state) };
}

// Old nodes are renamed and kept, so that the new ones have other inodes.
t.test('a reload in the middle of a look is one gap', async (t) => {
  const { look, tracepoint } = interruptedWatch(t, (folder, tracepoint) => {
    renameSync(join(folder, 'driver'), join(folder, 'driver.old'));
    symlinkSync('mlx5_core', join(folder, 'driver'));
    tracepoint.event = 'disabled';
  });
  t.strictSame(look(), ['stopped', 'resumed']);
  t.equal(tracepoint.event, 'enabled', 'it is not said to go on before it does');
  t.strictSame(look(), []);
});

t.test('a removal and a rescan in the middle of a look are no restart', async (t) => {
  const { look } = interruptedWatch(t, (folder) => {
    const old = join(folder, '../../removed');
    renameSync(folder, old);
    cpSync(old, folder, { recursive: true, verbatimSymlinks: true });
  });
  t.throws(look, { code: 'device-lost', message: `${ADDRESS} was removed from the PCI bus` });
});
