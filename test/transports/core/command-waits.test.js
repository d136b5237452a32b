import t from 'tap';
import { firmwarePaths } from '../../../transports/core/firmware-paths.ts';
import { getRegister } from '../../../transports/core/register-layout.ts';
import { MFBA, MTMP } from '../../../transports/core/registers.ts';
import { openPci } from '../../../transports/pci/open.ts';
import { Lab } from '../../../transports/sim/lab.ts';
import { cardPorts } from '../../../transports/sim/ports.ts';
import '../../support/paths.js';

/** A card's registers, with each batch passing through `run`. */
function registersThrough(name, run) {
  const { capabilities, identity, access } = openPci(
    cardPorts(new Lab([name]).card(name)),
    'config',
  );
  const { cr } = capabilities;
  const watched = {
    read: (address) => cr.read(address),
    write: (address, value) => cr.write(address, value),
    run: (steps) => run(steps, cr.run(steps)),
  };
  return firmwarePaths(name, identity, watched, access === 'vsec').registers;
}

for (const name of ['sim:cx5', 'sim:cx3pro']) {
  t.test(`only a change of the flash gets the vendor's 40 s: ${name}`, async (t) => {
    let longest = 0;
    const registers = registersThrough(name, (steps, results) => {
      longest = Math.max(longest, ...steps.map((step) => step.timeoutMs ?? 0));
      return results;
    });
    const data = Buffer.alloc(16, 0xff).fill(0, 0, 12);
    data.writeUInt32BE(4, 4);
    registers.access({ id: MFBA.id, method: 'get', data });
    t.equal(longest, 10_000);
    registers.access({ id: MFBA.id, method: 'set', data });
    t.equal(longest, 40_000);
  });
}

t.test('MFTSH_WAIT_READY waits for firmware that is still booting', async (t) => {
  let booting = 3;
  const registers = registersThrough('sim:cx5', (steps, results) => {
    if (steps[0].address === 0xb5e04 && booting-- > 0) results[0] = 0xffff0000;
    return results;
  });
  const temperature = () => getRegister(registers, MTMP).temperature / 8;
  t.teardown(() => delete process.env.MFTSH_WAIT_READY);
  t.throws(temperature, { code: 'firmware-not-ready', hint: /MFTSH_WAIT_READY/ });
  process.env.MFTSH_WAIT_READY = 'soon';
  t.throws(temperature, { code: 'bad-argument', message: /"soon"/ });
  process.env.MFTSH_WAIT_READY = '30';
  t.equal(temperature(), 47);

  booting = Infinity;
  process.env.MFTSH_WAIT_READY = '0.05';
  t.throws(temperature, { code: 'firmware-not-ready' });
});
