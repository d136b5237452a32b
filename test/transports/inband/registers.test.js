import { join } from 'node:path';
import t from 'tap';
import { openInband, watchMads } from '../../support/inband.js';
import { openSim } from '../../support/lab.js';
import { mstflint, needs } from '../../support/needs.js';
import { scratch } from '../../support/paths.js';

const [MFPA, MGIR, MTIM, PMLP, PPCNT] = [0x9010, 0x9020, 0x911c, 0x5002, 0x5008];
const PORT_1 = [0, 1];
const formOf = (mad) => `${mad.class.toString(16)}/${mad.attribute.toString(16)}`;

function request(id, bytes, head = [], method = 'get') {
  const data = Buffer.alloc(bytes);
  data.set(head);
  return { id, method, data };
}

function probed(t, name, options) {
  const rig = openInband(t, name, options);
  const { registers } = rig.target.capabilities;
  if (name !== 'sim:is4') registers.access(request(MFPA, 32));
  return { ...rig, registers, maxBytes: registers.maxBytes() };
}

t.test('a register takes the first form that holds it', async (t) => {
  const overPci = openSim(t, 'sim:cx5', { allow: ['write'] }).dev;
  for (const [as, wanted, forms] of [
    ['lid-3', request(MFPA, 32), ['1/ff52']],
    ['ibdr-0.1.2', request(MFPA, 44), ['81/ff52']],
    ['lid-3', request(MFPA, 48), ['a/ff52']],
    ['lid-3', request(MGIR, 204), ['a/ff52']],
    ['lid-3', request(MGIR, 208), ['a/51']],
    ['lid-3', request(MGIR, 444), ['a/51', 'a/51', 'a/51']],
    ['ibdr-0.1.2', request(MGIR, 160), ['81/ff17', '81/ff17', '81/ff17']],
    ['ibdr-0.1.2', request(PMLP, 64, PORT_1), Array(11).fill('81/ff50')],
  ]) {
    const { registers, subnet, maxBytes } = probed(t, 'sim:cx5', { as });
    t.equal(maxBytes, as === 'lid-3' ? 3520 : 44);
    const sent = watchMads(subnet);
    t.same([...registers.access(wanted)], [...overPci.reg.raw(wanted.id, wanted.data)]);
    t.strictSame([...new Set(sent.map(formOf))], [...new Set(forms)]);
    if (!forms.includes('81/ff50')) t.equal(sent.length, forms.length);
  }
});

t.test('the SMP is the one that mstflint sends', async (t) => {
  const { registers, subnet } = probed(t, 'sim:cx5');
  const sent = watchMads(subnet);
  registers.access(request(MFPA, 32));
  t.equal(sent[0].method, 2);
  t.equal(sent[0].mad.toString('hex', 64, 84), '0804000090100101000000000000000018090000');
});

t.test('the blocks of a large register are joined in order', async (t) => {
  const { registers, card } = probed(t, 'sim:cx5');
  const pattern = Buffer.from(Array.from({ length: 3520 }, (_, n) => n % 251));
  card.firmware.accessRegister = (frame) => frame.set(pattern, 20);
  for (const bytes of [440, 444, 3520]) {
    t.ok(registers.access(request(0x9999, bytes)).equals(pattern.subarray(0, bytes)));
  }
});

t.test('a refusal has the same status in every form', async (t) => {
  const { registers } = probed(t, 'sim:cx5');
  for (const bytes of [16, 64, 256]) {
    t.throws(() => registers.access(request(0x1234, bytes)), {
      code: 'firmware-refused',
      status: 4,
    });
  }
  t.throws(() => registers.access(request(PPCNT, 256, [0, 9])), { status: 7 });
  t.throws(() => probed(t, 'sim:is4').registers.access(request(MFPA, 32)), {
    code: 'unsupported',
    message: /takes no MAD that carries an access register/,
  });
  t.throws(() => probed(t, 'sim:switchx').registers.access(request(PMLP, 64)), {
    code: 'unsupported',
    message: /the 64 bytes of register 0x5002/,
  });
});

t.test('only a get that is known to be harmless is repeated', async (t) => {
  const { registers, subnet } = probed(t, 'sim:cx5');
  for (const [wanted, code, count] of [
    [request(MFPA, 32), 'timeout', 3],
    [request(PPCNT, 256, PORT_1), 'timeout', 3],
    [request(0x1234, 16), 'timeout', 1],
    [request(PPCNT, 256, [...PORT_1, 0, 0, 0x80]), 'outcome-unknown', 1],
    [request(MTIM, 16, [], 'set'), 'outcome-unknown', 1],
  ]) {
    const sent = watchMads(subnet, () => 'lose-answer');
    t.throws(() => registers.access(wanted), { code });
    t.equal(sent.length, count);
  }
});

t.test('where SMPs are blocked, a set goes once, by class A', async (t) => {
  const { target, subnet, card } = openInband(t, 'sim:cx5');
  const sent = watchMads(subnet, (mad) => (mad.class === 1 ? 'lose-request' : undefined));
  target.capabilities.registers.access(request(MTIM, 16, [0, 0, 0, 2], 'set'));
  t.equal(card.tracer.level, 2);
  t.strictSame(sent.map(formOf), ['1/ff52', '1/ff52', '1/ff52', 'a/17', 'a/ff52']);
});

t.test('a node that ignores class A is asked once', async (t) => {
  const { target, subnet } = openInband(t, 'sim:cx3');
  const { registers } = target.capabilities;
  watchMads(subnet, () => 'lose-request');
  t.throws(() => registers.maxBytes(), { code: 'timeout' }, 'a dead node proves nothing');
  const sent = watchMads(subnet, (mad) => (mad.class === 0xa ? 'lose-request' : undefined));
  t.strictSame([registers.maxBytes(), registers.maxBytes()], [44, 44]);
  t.strictSame(sent.map(formOf), ['a/17', 'a/17', 'a/17', '1/11']);
});

t.test('firmware that stays busy gives a named error', async (t) => {
  t.intercept(process, 'env', { value: { ...process.env, MTCR_IB_TIMEOUT: '5' } });
  const { dev } = openInband(t, 'sim:cx5,fault=dead-firmware');
  t.throws(() => dev.temp.read(), { code: 'firmware-not-ready', message: /busy/ });
});

const USES = {
  block: (dev) => dev.cr.readBlock(0x1000, 100),
  flash: async (dev) => [
    { ...dev.flash.info(), blockBytes: 'depends on the carrier' },
    await dev.flash.read(0x24, 1000),
  ],
  sensors: (dev) => dev.temp.sensors(),
  register: (dev) => [dev.reg.get('MGIR'), dev.reg.get('PMLP', { local_port: 1 })],
  set: (dev) => dev.reg.set('MTMP', { sensor_index: 0, temperature_threshold_hi: 800 }),
  ports: (dev) => [dev.port.list(), dev.port.counters(1)],
  inject: (dev) => dev.inject.status(1),
  mask: (dev) => dev.trace.mask(['ICMD'], 2),
  strings: (dev) => dev.trace.strings(),
  menu: (dev) => dev.dump.menu(),
  groups: (dev) => dev.mcg.list(),
  snapshot: async (dev) => {
    const list = join(scratch({ 'list.csv': '0x1000,70\n' }), 'list.csv');
    const { registers, failures, dwords } = await dev.dump.snapshot(join(scratch(), 'a'), { list });
    return { registers, failures, dwords };
  },
};

t.test('every plugin gives in-band what it gives over PCI', needs(mstflint), async (t) => {
  const allow = ['write', 'inject', 'experimental'];
  const outcome = async (use, dev) => {
    try {
      return await use(dev);
    } catch ({ code }) {
      return code;
    }
  };
  const succeeded = new Set();
  for (const [model, as] of [
    ['cx5', 'lid-3'],
    ['cx4', 'ibdr-0.1.2'],
    ['connectib', 'lid-3'],
    ['cx3pro', 'lid-3'],
    ['switchib', 'lid-3'],
  ]) {
    const name = `sim:${model},fault=idle-ports`;
    const [inband, pci] = [openInband(t, name, { as, allow }), openSim(t, name, { allow })];
    for (const [what, use] of Object.entries(USES)) {
      const expected = await outcome(use, pci.dev);
      t.strictSame(await outcome(use, inband.dev), expected, `${what}, ${model} as ${as}`);
      if (typeof expected === 'object') succeeded.add(what);
    }
  }
  t.strictSame([...succeeded].sort(), Object.keys(USES).sort(), 'each worked on some card');
});
