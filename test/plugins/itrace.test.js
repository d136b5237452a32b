import fc from 'fast-check';
import t from 'tap';
import { TracepointParser } from '../../plugins/itrace/tracepoint-text.ts';
import { collect, openSim } from '../support/lab.js';

const TEXT = `# tracer: nop
 kworker/u8:1-9 [002] ..... 1.5: mlx5_fw: 0000:03:00.1 [0x1fffffffffffff] 0 [0xb0] a [0x1] b
 bash-7 [000] ..... 1.6: sched_switch: prev_comm=bash
CPU:2 [LOST 12 EVENTS]
 kworker/u8:1-9 [002] ..... 1.7: mlx5_fw: 0000:03:00.0 [0x5] 1 [0xb1] earlier
`;

t.test('tracepoint text, in pieces of any size', async (t) => {
  const whole = new TracepointParser().push(TEXT);
  t.has(whole, [
    { timestamp: 0x1fffffffffffffn, source: '0xb0', message: 'a [0x1] b', lost: false },
    { timestamp: null, source: 'kernel', lost: true },
    { timestamp: 5n, source: '0xb1', message: 'earlier', lost: true, pciAddress: '0000:03:00.0' },
  ]);
  t.equal(whole.length, 3);
  const sameInPieces = fc.property(fc.nat(TEXT.length), (cut) => {
    const parser = new TracepointParser();
    const events = [...parser.push(TEXT.slice(0, cut)), ...parser.push(TEXT.slice(cut))];
    return `${events.map(Object.values)}` === `${whole.map(Object.values)}`;
  });
  t.has(fc.check(sameInPieces, { seed: 3 }), { failed: false });
});

t.test('with class ICMD on, a register read logs a line; the mask is put back', async (t) => {
  const { dev, card } = openSim(t, 'sim:cx5');
  Object.assign(card.tracer, { mask: 0x4, level: 1 });
  for await (const event of dev.trace.stream({ mask: ['icmd'] })) {
    t.equal(card.tracer.mask, 1 << 26);
    if (event.message === 'access_reg: get 0x900a') break;
    dev.temp.read();
  }
  t.has(card.tracer, { mask: 0x4, level: 1 });
});

t.test('cancelling puts the mask back though nobody reads on', async (t) => {
  const { dev, card } = openSim(t, 'sim:cx4');
  const stop = new AbortController();
  const { value } = await dev.trace.stream({ mask: 0xff, signal: stop.signal }).next();
  t.match(value.message, /cannot report its trace mask/);
  t.equal(card.tracer.mask, 0xff, 'set by ICMD, since this firmware has no MTIM');
  stop.abort();
  t.equal(card.tracer.mask, 0);
});

t.test('limits and refusals', async (t) => {
  const { dev } = openSim(t, 'sim:cx5');
  t.equal((await collect(dev.trace.stream({ count: 2 }))).length, 2);
  await t.rejects(collect(dev.trace.stream({ mask: ['NOPE'] })), { hint: /DEBUG_INIT/ });
  await t.rejects(collect(openSim(t, 'sim:cx3pro').dev.trace.stream()), {
    code: 'no-public-mechanism',
  });
});

t.test('overlapping streams share the mask, and may end in any order', async (t) => {
  const { dev, card } = openSim(t, 'sim:cx5');
  card.tracer.mask = 0x4;
  const [first, second] = [0x10, 0x20].map((mask) => dev.trace.stream({ mask }));
  await first.next();
  await second.next();
  t.equal(card.tracer.mask, 0x30);
  await first.return();
  t.equal(card.tracer.mask, 0x20);
  await second.return();
  t.equal(card.tracer.mask, 0x4);
});

t.test('a lasting mask needs the write permission', async (t) => {
  const { dev, card } = openSim(t, 'sim:cx5');
  t.throws(() => dev.trace.mask(['INIT']), { code: 'permission' });
  dev.allow('write');
  dev.trace.mask(['INIT', 'icmd'], 'info');
  t.has(card.tracer, { mask: 0x4000002, level: 1 });
  t.strictSame(dev.trace.mask(), { mask: 0x4000002, classes: ['INIT', 'ICMD'], level: 'info' });
  t.equal(openSim(t, 'sim:cx4').dev.trace.mask().mask, null, 'firmware without MTIM');
});
