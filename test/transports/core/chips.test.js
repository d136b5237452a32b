import { existsSync } from 'node:fs';
import t from 'tap';
import { CHIPS } from '../../../transports/core/chips.ts';
import { identify } from '../../../transports/core/identity.ts';
import { describePciId } from '../../../transports/pci/pci-ids.ts';
import { MODELLED_CHIPS } from '../../../transports/sim/spec.ts';
import { openSim } from '../../support/lab.js';
import { mstflint, needs } from '../../support/needs.js';
import { VENDOR_DATA } from '../../support/paths.js';

t.test('the id dword names the family', async (t) => {
  const names = {
    0xa001b3: 'InfiniScale IV',
    0x17d4: 'BridgeX',
    0x245: 'SwitchX',
    0xa00190: 'ConnectX',
    0xb00190: 'ConnectX-2',
    0x101f5: 'ConnectX-3',
    0x20d: 'ConnectX-5',
    0x21e: 'ConnectX-8',
    0x257: 'Quantum-2',
  };
  for (const [id, name] of Object.entries(names)) t.equal(identify('x', +id).chip.name, name);
  t.equal(identify('x', 0x224, 0xa2de).chip.name, 'BlueField-4', 'a shared id goes by PCI id');
  t.throws(() => identify('x', 0x30999), { code: 'unknown-chip', message: /0x999, revision 0x3/ });
});

t.test('recovery ids', async (t) => {
  t.strictSame(describePciId(0x1f6), { chip: 'ConnectX-3', state: 'recovery' });
  t.strictSame(describePciId(0x20d), { chip: 'ConnectX-5', state: 'recovery' });
  t.strictSame(describePciId(0x219), { chip: 'ConnectX-7', state: 'recovery' });
  t.strictSame(describePciId(0x1017), { chip: 'ConnectX-5', state: 'ready' });
});

for (const chip of MODELLED_CHIPS) {
  t.test(`${chip.name} opens, and its flash reads`, async (t) => {
    const { dev } = openSim(t, `sim:${chip.key}`);
    t.equal(dev.info.chip, chip.name);
    t.equal(dev.cr.field(0xf0014, 0, 16), chip.hardwareId);
    const magic = dev.flash.read(0, 4);
    // Its firmware runs from the flash, and no public source shows how to ask it over PCI.
    if (chip.key === 'switchx') await t.rejects(magic, { code: 'no-public-mechanism' });
    else t.equal((await magic).toString(), 'MTFW');
  });
}

t.test("address lists go by mstflint's names", needs(mstflint), async (t) => {
  const absent = CHIPS.filter(
    ({ dumpList }) => dumpList && !existsSync(`${VENDOR_DATA}/${dumpList}.csv`),
  );
  const tooNew = ['cx8', 'cx9', 'bf4', 'spectrum5', 'spectrum6', 'quantum2', 'quantum3'];
  t.strictSame(
    absent.map(({ key }) => key).filter((key) => !tooNew.includes(key)),
    [],
  );
});
