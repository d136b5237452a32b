import t from 'tap';
import { frameRequest } from '../../../transports/core/register-framing.ts';
import { getRegister } from '../../../transports/core/register-layout.ts';
import { MGIR } from '../../../transports/core/registers.ts';
import { openPci } from '../../../transports/pci/open.ts';
import { Lab } from '../../../transports/sim/lab.ts';
import { cardPorts } from '../../../transports/sim/ports.ts';
import { openSim } from '../../support/lab.js';
import { checkCardsContent } from '../../support/rig.js';

t.test('the frame around a register', async (t) => {
  const frame = frameRequest({ id: 0x900a, method: 'get', data: Buffer.alloc(32) });
  t.equal(frame.toString('hex', 0, 20), '08040000900a0101000000000000000018090000');
});

const ROUTES = {
  'ICMD over VSEC': ['sim:cx5', 16],
  'ICMD over a slow VSEC': ['sim:cx5,fault=slow-flag', 16],
  'ICMD in CR space': ['sim:cx5,gateway=old', 16],
  'the tools HCR': ['sim:cx3pro', 2],
  'the tools HCR over the write-only gateway': ['sim:cx3,gateway=write-only', 2],
};
for (const [route, [name, major]] of Object.entries(ROUTES)) {
  t.test(`registers through ${route}`, async (t) => {
    const lab = new Lab([name]);
    const { registers } = openPci(cardPorts(lab.card(name)), 'auto').capabilities;
    t.equal(getRegister(registers, MGIR).extended_major, major);
    t.throws(() => registers.access({ id: 0x7fff, method: 'get', data: Buffer.alloc(8) }), {
      code: 'firmware-refused',
      status: 4,
      message: /0x7fff: register not supported/,
    });
    t.throws(() => registers.access({ id: MGIR.id, method: 'get', data: Buffer.alloc(4096) }), {
      code: 'bad-argument',
      message: /do not fit/,
    });
    checkCardsContent(t, lab.status());
  });
}

t.test('a register get on an open device makes at most 130 config calls', async (t) => {
  const { dev, card } = openSim(t, 'sim:cx5');
  for (const turn of ['first', 'second']) {
    const before = card.referee.configCalls;
    dev.temp.read();
    const calls = card.referee.configCalls - before;
    if (turn === 'second') t.ok(calls > 0 && calls <= 130, `${calls} calls`);
  }
});

t.test('dead firmware meets a deadline, and the semaphore is freed', async (t) => {
  const { dev } = openSim(t, 'sim:cx5,fault=dead-firmware');
  t.throws(() => dev.temp.read(), { code: 'timeout', message: /firmware to finish command/ });
  t.equal(dev.cr.read(0xf0014), 0x20d);
});
