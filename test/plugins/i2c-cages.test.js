// A module cage's bus, under each thing that firmware might do with an address.
import t from 'tap';
import { MCIA, decode } from '../../plugins/contract/index.ts';
import { shellView } from '../../shell/render/views.ts';
import { memoriesOf } from '../../transports/sim/card/modules.ts';
import { runCommand } from '../support/command.js';
import { openInband } from '../support/inband.js';
import { openSim } from '../support/lab.js';

const PORT_1 = { port: 1 };
const STATUS_BYTE = 2;

/** `sent` lists each MCIA request that reaches firmware. `meddle` may change a reply's frame. */
function watched(opened, meddle = () => undefined) {
  const { firmware } = opened.card;
  const [sent, warnings, answer] = [[], [], firmware.accessRegister.bind(firmware)];
  opened.session.hooks.warn = (text) => warnings.push(text);
  firmware.accessRegister = (frame) => {
    if (frame.readUInt16BE(4) !== MCIA.id) return answer(frame);
    const request = { ...decode(MCIA, frame.subarray(20)), writes: frame[6] === 2 };
    sent.push(request);
    answer(frame);
    return meddle(frame, request);
  };
  return { ...opened, sent, warnings };
}

const open = (t, name, meddle) => watched(openSim(t, `sim:${name}`, { allow: ['write'] }), meddle);
const summary = (found) => [
  found.map(({ address, state }) => `${address.toString(16)} ${state}`).join(', '),
  found[0].addressing,
];
const contents = ({ modules }) => [...memoriesOf(modules)].map(([, each]) => each.toString('hex'));

t.test('a scan names its bus, and reads two bytes at each address once', async (t) => {
  const { dev, sent } = open(t, 'cx5,cages=empty+copper-sfp,cagemap=1+0');
  const bus = { bus: 'cage 1', cage: 1, slot: 0, port: 1, addressing: 'honoured' };
  const found = (more) => [0x50, 0x56].map((address) => ({ address, state: 'present', ...more }));
  t.strictSame(await dev.i2c.scan(PORT_1), found(bus));
  t.equal(new Set(sent.map((each) => each.i2c_device_address)).size, 112);
  t.equal(sent.length, 112);
  const shapes = sent.map((each) => [
    each.writes,
    each.device_address,
    each.page_number,
    each.size,
  ]);
  t.strictSame([...new Set(shapes.map(String))], ['false,0,0,2']);
  t.strictSame(await dev.i2c.scan({ cage: 1 }), found({ ...bus, port: null }));
});

t.test('what firmware does with an address never shows as a part', async (t) => {
  const [one, two] = ['50 present', '50 present, 51 present'];
  const cases = {
    'exact,cages=qsfp': [one, 'no-other-answer'],
    'exact,cages=sfp': [two, 'no-other-answer'],
    'exact,cages=aliased': ['50 present, 54 alias', 'honoured'],
    'i2c-error,cages=copper-sfp': ['50 present, 56 present', 'honoured'],
    'ignore,cages=sfp': [one, 'ignored'],
    'low-bit,cages=sfp': [two, 'ignored'],
    'low-bit,cages=qsfp': [one, 'ignored'],
    'zeros,cages=qsfp': [one, 'failures-hidden'],
    'ones,cages=sfp': [two, 'failures-hidden'],
    'unfilled,cages=copper-sfp': [one, 'failures-hidden'],
    'bad-parameter,cages=copper-sfp': [one, 'limited'],
    'no-answer,cages=copper-sfp': [one, 'no-other-answer'],
  };
  for (const [options, expected] of Object.entries(cases)) {
    const { dev, warnings } = open(t, `cx5,mcia=${options}`);
    t.strictSame(summary(await dev.i2c.scan(PORT_1)), expected, options);
    t.equal(warnings.length, /ignored|hidden|limited/.test(expected[1]) ? 1 : 0);
  }
  await t.rejects(open(t, 'cx5,mcia=ones,cages=mute').dev.i2c.scan(PORT_1), {
    code: 'address-ignored',
    message: /nothing shows that even the module answers/,
  });
  const refuses = (frame, request) => request.i2c_device_address === 0x20 && (frame[2] = 7);
  t.strictSame(summary(await open(t, 'cx5', refuses).dev.i2c.scan(PORT_1)), [
    '20 unreachable, 50 present',
    'no-other-answer',
  ]);
});

t.test('busy firmware is asked again, and is not taken for no answer', async (t) => {
  let asked = 0;
  const busyTwice = (frame, request) =>
    request.i2c_device_address === 0x56 && ++asked <= 2 && (frame[STATUS_BYTE] = 1);
  const { dev } = open(t, 'cx5,cages=copper-sfp', busyTwice);
  t.strictSame(summary(await dev.i2c.scan(PORT_1)), ['50 present, 56 present', 'honoured']);
  await t.rejects(open(t, 'cx5,mcia=busy').dev.i2c.scan(PORT_1), {
    code: 'firmware-refused',
    message: /stays busy/,
  });
});

t.test('a cage that cannot be used is reported for what it is', async (t) => {
  const cases = [
    ['cx5,cages=empty', PORT_1, 'empty-cage', /^cage 0 \(port 1\) of .* is empty$/, 0],
    ['cx5,cages=disabled', PORT_1, 'unsupported', /is disabled/, 0],
    ['cx5,cages=stuck', PORT_1, 'io', /is stuck/, 0],
    ['cx5,cages=mute', PORT_1, 'io', /does not answer/, 1],
    ['cx5,cages=empty,fault=no-cage-state', PORT_1, 'empty-cage', /is empty/, 1],
    ['cx5,cages=disabled,fault=no-cage-state', PORT_1, 'unsupported', /is disabled/, 1],
    ['cx5,cages=stuck,fault=no-cage-state', PORT_1, 'io', /I2C error/, 1],
    ['cx5,cagemap=none+1', PORT_1, 'no-device', /mapped to no cage/, 0],
    ['cx5,fault=no-cage-map', PORT_1, 'unsupported', /does not tell which cage/, 1],
    ['cx5', { port: 257 }, 'no-device', /has no port 257/, 0],
    ['cx5', { cage: 2 }, 'no-device', /cage 2 of .* does not exist/, 1],
    ['cx5', { cage: 0, slot: 1 }, 'no-device', /cage 0 in slot 1 of .* does not exist/, 1],
    ['spectrum2', { cage: 2 }, 'no-device', /has no cage 2/, 0],
    ['cx3pro', PORT_1, 'unsupported', /refuses MCIA.*register not supported/, 1],
    ['cx3pro', { cage: 0 }, 'unsupported', /refuses MCIA/, 1],
    ['cx5-recovery', PORT_1, 'recovery-mode', /no firmware/, 0],
  ];
  for (const [name, choice, code, message, transfers] of cases) {
    const { dev, sent } = open(t, name);
    await t.rejects(dev.i2c.scan(choice), { code, message }, name);
    t.throws(() => dev.i2c.read(0x50, 0, 1, choice), { code, message });
    t.throws(() => dev.i2c.write(0x50, 0, [1], choice), { code, message });
    t.strictSame(
      sent.map(({ writes }) => writes),
      Array(3 * transfers).fill(false),
    );
  }
  const { dev, warnings } = open(t, 'cx5,cages=hot,fault=no-cage-map');
  t.equal(dev.i2c.read(0x50, 0, 1, { cage: 0 })[0], 0x11);
  t.match(warnings, [/too hot/]);
});

t.test('reads and writes', async (t) => {
  const { dev, card, sent } = open(t, 'cx5,cages=copper-sfp+qsfp');
  const { lower, pages } = card.modules[1];
  t.strictSame(
    dev.i2c.read(0x50, 0, 256, { port: 2, page: 3 }),
    Buffer.concat([lower, pages.get(3)]),
  );
  dev.i2c.write(0x50, 0xf0, [1, 2, 3], { cage: 1, page: 3 });
  t.strictSame([pages.get(3).readUInt32BE(0x70), pages.get(0).readUInt32BE(0x70)], [0x01020300, 0]);
  dev.i2c.write(0x56, 4, [0xab], PORT_1);
  t.equal(dev.i2c.read(0x56, 0, 6, PORT_1).toString('hex'), '11400149ab00');
  t.equal(sent.filter(({ writes }) => writes).length, 2);
  t.throws(() => dev.i2c.read(0x50, 0x80, 1, { port: 2, page: 9 }), {
    code: 'unsupported',
    message: /refuses page 0x09/,
  });
  t.throws(() => dev.i2c.write(0x50, 0x80, Buffer.alloc(49), PORT_1), /at most 48 bytes/);

  const newer = open(t, 'cx7');
  newer.dev.i2c.write(0x50, 0x80, Buffer.alloc(128, 7), { port: 1, page: 2 });
  t.strictSame(newer.card.modules[0].pages.get(2), Buffer.alloc(128, 7), 'MCAM offers 128 bytes');
  t.throws(() => openSim(t, 'sim:cx5').dev.i2c.write(0x50, 0, [1], PORT_1), { code: 'permission' });
});

t.test('a transfer goes only to an address that is shown to be a part of its own', async (t) => {
  const cases = [
    ['cages=qsfp', 0x56, 'no-device', /nothing answers at 0x56/],
    ['cages=qsfp', 0x51, 'no-device', /nothing answers at 0x51/],
    ['cages=aliased', 0x54, 'address-ignored', /may be an alias/],
    ['mcia=ignore,cages=copper-sfp', 0x56, 'address-ignored', /ignores the I2C address/],
    ['mcia=ignore', 0x51, 'address-ignored', /ignores the I2C address/],
    ['mcia=low-bit', 0x12, 'address-ignored', /ignores the I2C address/],
    ['mcia=low-bit,cages=sfp', 0x57, 'address-ignored', /ignores the I2C address/],
    ['mcia=zeros', 0x56, 'address-ignored', /reports success/],
    ['mcia=ones', 0x51, 'address-ignored', /reports success/],
    ['mcia=unfilled,cages=mute', 0x50, 'address-ignored', /reports success/],
    ['mcia=bad-parameter,cages=copper-sfp', 0x56, 'unsupported', /refuses address 0x56/],
    ['mcia=busy,cages=copper-sfp', 0x56, 'firmware-refused', /stays busy/],
  ];
  for (const [options, address, code, message] of cases) {
    const { dev, card, sent } = open(t, `cx5,${options}`);
    const before = contents(card);
    t.throws(() => dev.i2c.read(address, 3, 8, PORT_1), { code, message }, options);
    t.throws(() => dev.i2c.write(address, 3, [0xee], PORT_1), { code, message });
    t.strictSame([contents(card), sent.filter(({ size }) => size !== 2)], [before, []]);
  }
  const { dev } = open(t, 'cx5,mcia=low-bit,cages=sfp');
  t.equal(dev.i2c.read(0x50, 20, 9, PORT_1).toString(), 'SIMULATED', "the module's own still work");
  t.equal(dev.i2c.read(0x51, 96, 2, PORT_1).readInt16BE() / 256, 38.25);
});

t.test(
  "dev.module.read follows the port to its cage, and decodes the simulator's SFPs",
  async (t) => {
    const { dev } = open(t, 'cx5,cages=copper-sfp+sfp,cagemap=1+0');
    const facts = ({ module, partNumber, temperatureC, checksumOk }) => [
      module,
      partNumber,
      temperatureC,
      checksumOk,
    ];
    t.strictSame(facts(dev.module.read()), [1, 'SIM-SFP28-SR', 38.25, true]);
    t.strictSame(facts(dev.module.read(0)), [0, 'SIM-SFP-T', null, true]);
  },
);

t.test('a write that fails on the bus is in doubt, and is sent once', async (t) => {
  const { dev, sent } = open(t, 'cx5', (frame, { writes }) => writes && (frame[23] = 9));
  t.throws(() => dev.i2c.write(0x50, 86, [1], PORT_1), { code: 'outcome-unknown' });
  t.equal(sent.filter(({ writes }) => writes).length, 1);
});

t.test('bad arguments are refused before any access', async (t) => {
  const { dev, card } = open(t, 'cx5');
  const { read, write } = dev.i2c;
  const before = card.referee.configCalls;
  for (const [work, message] of [
    ...[0, 2, 4].map((offsetBytes) => [() => read(0x50, 0, 1, { port: 1, offsetBytes }), /1 byte/]),
    [() => read(0x50, 0xff, 2, PORT_1), /would end at 0x100/],
    [() => read(0x50, 0, 1, { port: 1, cage: 0 }), /either a port or a cage/],
    [() => read(0x50, 0, 1, { slot: 1 }), /slot goes with a cage/],
    [() => read(0x50, 0, 1, { port: 1, page: 3 }), /offsets 0x80 to 0xff/],
    [() => read(0x56, 0x80, 1, { port: 1, page: 3 }), /only 0x50 and 0x51/],
    [() => read(0x50, 0x80, 1, { page: 3 }), /adapter's bus/],
    [() => write(0x50, 0x7f, [1, 2], PORT_1), /cannot cross/],
    [() => write(0x50, 0, [], PORT_1), /at least one byte/],
  ])
    t.throws(work, { code: 'bad-argument', message });
  t.equal(card.referee.configCalls, before);
});

t.test('in-band, where an SMP holds 28 bytes of data', async (t) => {
  const options = { allow: ['write'], traits: { vendorRegisters: false } };
  const { dev, card, sent } = watched(openInband(t, 'sim:switchib2,cagemap=1+0', options));
  t.strictSame((await dev.i2c.scan())[0].bus, 'cage 1');
  dev.i2c.write(0x50, 0xe0, Buffer.alloc(28, 9));
  t.strictSame(card.modules[1].pages.get(0).subarray(0x60, 0x7c), Buffer.alloc(28, 9));
  t.strictSame(dev.i2c.read(0x50, 0x80, 128, { cage: 1 }), card.modules[1].pages.get(0));
  t.equal(Math.max(...sent.map(({ size }) => size)), 28);
  t.throws(() => dev.i2c.write(0x50, 0xe0, Buffer.alloc(29)), /at most 28 bytes/);
  t.throws(() => dev.i2c.route('fan'), { message: /chip's own I2C master/, hint: /cage's bus/ });
});

t.test('the commands and the grid', async (t) => {
  const name = 'sim:cx5,cages=aliased+qsfp';
  const { session } = openSim(t, name);
  const text = async (line) => (await runCommand(session, line, name)).text;
  t.equal(
    await text('mlxi2c --port 1 scan'),
    "0x50  cage 0 (port 1)\n0x54  cage 0 (port 1)  has the module's own bytes, and may be an alias",
  );
  await text('i2c --cage 1 --page 3 -x 2 w 50 f0 BEEF');
  t.equal(await text('i2c --port 2 --page 3 -x 3 r 50 ef'), '00BEEF');
  await t.rejects(text('mlxi2c --port 1 p fan'), { code: 'usage', message: /goes with "scan"/ });

  async function rowAndBus(options) {
    const grid = shellView('i2cGrid')(await open(t, `cx5,${options}`).dev.i2c.scan(PORT_1), {});
    return [grid.split('\n')[6].slice(0, 21), grid.split('\n').at(-1)];
  }
  const bus = 'Bus: cage 0 (port 1), through firmware';
  t.strictSame(await rowAndBus('cages=aliased'), ['50: 50 -- -- -- == --', bus]);
  t.strictSame(await rowAndBus('mcia=ignore'), ['50: 50 ?? ?? ?? ?? ??', bus]);
  t.strictSame(await rowAndBus('mcia=bad-parameter'), ['50: 50 -- ?? ?? ?? ??', bus]);
});
