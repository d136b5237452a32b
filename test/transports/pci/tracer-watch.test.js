import { renameSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { mellanoxFunction } from '../../../transports/pci/sysfs.ts';
import { TracerWatch } from '../../../transports/pci/tracer-watch.ts';
import { scratch } from '../../support/paths.js';

t.test('a reload in the middle of a look is one gap', async (t) => {
  const card = 'bus/pci/devices/0000:03:00.0';
  const sysfs = scratch({ [`${card}/vendor`]: '0x15b3', [`${card}/msi_irqs/24`]: 'msix' });
  t.intercept(process, 'env', { value: { ...process.env, MFTSH_SYSFS: sysfs } });
  const link = join(sysfs, card, 'driver');
  symlinkSync('mlx5_core', link);

  let [event, reloads] = ['enabled', 1];
  const instance = {
    get event() {
      const seen = event;
      if (reloads-- > 0) {
        // The old link is kept, so that the new one has another inode.
        renameSync(link, `${link}.old`);
        symlinkSync('mlx5_core', link);
        event = 'disabled';
      }
      return seen;
    },
    enableEvent: () => (event = 'enabled'),
  };
  const watch = new TracerWatch(mellanoxFunction('0000:03:00.0'), instance);
  const look = () => watch.changes().map(({ state }) => state);
  t.strictSame(look(), ['stopped', 'resumed']);
  t.equal(event, 'enabled', 'it is not said to go on before it does');
  t.strictSame(look(), []);
});
