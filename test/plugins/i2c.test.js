import t from 'tap';
import { openSim } from '../support/lab.js';

t.test('a scan of the simulated bus', async (t) => {
  const present = (...addresses) => addresses.map((address) => ({ address, state: 'present' }));
  t.strictSame(await openSim(t, 'sim:cx5').dev.i2c.scan(), present(0x48, 0x50, 0x56, 0x70));
  t.strictSame(await openSim(t, 'sim:cx7').dev.i2c.scan(), present(0x47, 0x50, 0x56, 0x70));
});
