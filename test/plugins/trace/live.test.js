import fc from 'fast-check';
import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import t from 'tap';
import { toEvent } from '../../../plugins/trace/entry.ts';
import { TracepointParser } from '../../../plugins/trace/firmware/tracepoint-text.ts';
import { MftshError } from '../../../transports/core/errors.ts';
import { reportNotices } from '../../../transports/core/notices.ts';
import { openTracepoint } from '../../../transports/pci/tracefs.ts';
import { collect, labSession, openSim } from '../../support/lab.js';
import { scratch } from '../../support/paths.js';
import { jsonLines, mftsh, until } from '../../support/run.js';
import { traceLine } from '../../support/trace.js';

const TEXT = `# tracer: nop
 kworker/u8:1-9 [002] ..... 1.5: mlx5_fw: 0000:03:00.1 [0x1fffffffffffff] 0 [0xb0] a [0x1] b
 bash-7 [000] ..... 1.6: sched_switch: prev_comm=bash
CPU:2 [LOST 12 EVENTS]
 kworker/u8:1-9 [002] ..... 1.7: mlx5_fw: 0000:03:00.0 [0x5] 1 [0xb1] earlier
`;

t.test('tracepoint text, in pieces of any size', async (t) => {
  const whole = new TracepointParser().push(TEXT);
  t.has(whole.map(toEvent), [
    { timestamp: 0x1fffffffffffffn, time: 1.5, source: '0xb0', message: 'a [0x1] b', lost: false },
    { timestamp: null, cause: 'kernel', value: 12, lost: true },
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

t.test('lines of every function of the card are taken, and no other', async (t) => {
  const { session } = labSession();
  const lines = ['0000:03:00.1', '0000:04:00.0', '0000:03:00.0'].map((card, n) =>
    traceLine(9 - n, card, { card }),
  );
  const open = () => ({ read: () => lines.splice(0).join(''), close() {} });
  const tracepoint = { functions: ['0000:03:00.0', '0000:03:00.1'], open };
  session.hooks.openTarget = (_name, openTarget) => ({
    ...openTarget(),
    capabilities: { tracepoint },
  });
  const events = await collect(session.open('sim:cx5').trace.stream({ idle: 0.05 }));
  t.strictSame(
    events.map(({ message }) => message),
    ['0000:03:00.1', '0000:03:00.0'],
  );
});

t.test('the instance of a killed process is removed, and no other', async (t) => {
  const sysfs = scratch({ 'kernel/tracing/events/mlx5/mlx5_fw/enable': '0' });
  t.intercept(process, 'env', { value: { ...process.env, MFTSH_SYSFS: sysfs } });
  const instances = join(sysfs, 'kernel/tracing/instances');
  const unusedPid = 2 ** 22 + 1;
  const abandoned = [`mftsh-${unusedPid}-a-1`, `mftsh-${process.pid}-earlier-1`];
  const [live, busy] = [`mftsh-${process.ppid}-a-1`, `mftsh-${unusedPid}-busy-1`];
  // A folder with contents stands for one that the kernel will not remove.
  for (const name of [...abandoned, live, `${busy}/trace_pipe`, 'rasdaemon'])
    mkdirSync(join(instances, name), { recursive: true });
  const told = [];
  reportNotices((text) => told.push(Number(/killed process (\d+)/.exec(text)[1])));
  t.throws(() => openTracepoint({ address: '0000:03:00.0', folder: sysfs }, false), {
    message: /cannot start tracing/,
  });
  t.strictSame(readdirSync(instances).sort(), [live, busy, 'rasdaemon'].sort());
  t.strictSame(told.sort(), [unusedPid, process.pid].sort());
});

t.test('every event of a flood is either seen or counted as lost, with its cause', async (t) => {
  const { dev } = openSim(t, 'sim:cx5,fault=trace-flood');
  const blockThread = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500);
  const causes = new Set();
  let [expected, gaps, nextStall] = [undefined, 0, 1];
  for await (const { kind, cause, value, message } of dev.trace.stream()) {
    const number = Number(/doorbell (\d+)/.exec(message)?.[1] ?? expected);
    if (kind === 'loss') {
      causes.add(cause);
      expected += value;
      continue;
    }
    if (number > expected) gaps++;
    if (!Number.isNaN(number)) expected = number + 1;
    if (causes.has('consumer') && message.includes('doorbell')) break;
    if (!(number >= nextStall)) continue;
    nextStall = number + 70_000;
    await (causes.has('kernel') ? setTimeout(3000) : blockThread());
  }
  t.strictSame([...causes], ['kernel', 'consumer']);
  t.equal(gaps, 0);
});

t.test('a filter never hides what firmware lost', async (t) => {
  const { dev } = openSim(t, 'sim:cx5,fault=trace-loss');
  const events = await collect(
    dev.trace.stream({ mask: ['PHY_MANAGER'], filter: 'nothing', idle: 0.1 }),
  );
  t.has(events, [{ kind: 'loss', cause: 'firmware', lost: true }]);
});

t.test("itrace, with the manual's flags", async (t) => {
  const itrace = (...args) => mftsh(['itrace', '-d', 'sim:cx5', ...args]);
  t.match(
    itrace('--nomap', '-m', '0x800', 'all').stdout,
    /^IRISC Trace Viewer \(Mellanox ConnectX-5.*\n\(00000001 [\da-f]{8,}\) 0xb0: simulated.*\n\(00000002 .*pwr: budget/,
  );
  const ofOne = jsonLines(itrace('-m', 'PWR+PHY_MANAGER', '0xba', '--json').stdout);
  t.strictSame(
    ofOne.map(({ source }) => source),
    ['0xba', '0xba'],
  );
  t.notMatch(itrace('-m', 'PWR', '-l', 'warning').stdout, 'pwr');
  t.match(itrace('--color').stdout, '\x1b[36m0xb0:');
  t.match(itrace('--dump').stdout, /^0000:03:00.0 \[0x[\da-f]+\] 0 \[0xb0\] simulated/);
  t.match(itrace('-m', '0xffffffff').stderr, /flood/);
  t.match(itrace('tpt'), { status: 1, stderr: /no public list names the iRISCs/ });
  t.match(
    itrace('--search-strings', 'BUDGET').stdout,
    /^0x00b4\w{4} pwr: budget check %d passed\n$/,
  );
  t.match(mftsh(['itrace', '-d', 'sim:cx3pro', 'tpt']), {
    status: 1,
    stderr: /no public mechanism/,
  });
});

t.test('a mask that cannot be set again after a restart does not end the trace', async (t) => {
  for (const [refusals, mask, lastWords] of [
    [3, 0x10, /^the trace goes on/],
    [4, 0, /^the trace mask could not be set again.*: it is busy$/],
  ]) {
    const { session, lab } = labSession();
    const { tracer } = lab.card('sim:cx5');
    let [texts, refusalsLeft] = [['# mftsh resumed: the trace goes on\n'], 0];
    function read() {
      if (texts.length > 0) [tracer.mask, refusalsLeft] = [0, refusals];
      return texts.pop() ?? '';
    }
    session.hooks.openTarget = (_name, openTarget) => {
      const target = openTarget();
      const { registers } = target.capabilities;
      function access(request) {
        if (refusalsLeft-- > 0) throw new MftshError('semaphore-held', 'it is busy');
        return registers.access(request);
      }
      const tracepoint = { functions: [], open: () => ({ read, close: () => undefined }) };
      return { ...target, capabilities: { tracepoint, registers: { ...registers, access } } };
    };
    const stream = session.open('sim:cx5').trace.stream({ mask: 0x10 });
    const events = [(await stream.next()).value];
    await until(
      () => refusalsLeft <= 0 && tracer.mask === mask,
      () => `a mask of ${mask}`,
    );
    if (mask === 0) events.push((await stream.next()).value);
    t.match(events.at(-1), { kind: 'notice', message: lastWords });
    await stream.return();
  }
});
