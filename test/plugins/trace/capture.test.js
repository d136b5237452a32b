import { readFileSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import t from 'tap';
import { labSession, openSim } from '../../support/lab.js';
import { mstflint, needs, rig } from '../../support/needs.js';
import { scratch, scratchFile } from '../../support/paths.js';
import { inLab } from '../../support/rig.js';
import { start, until } from '../../support/run.js';
import { keptCard } from '../../support/script.js';
import { eventsOf, messagesOf, openSaved, traceLine, traceText } from '../../support/trace.js';

const fresh = (name = 'a.mftrace') => join(scratch(), name);
const source = () => openSaved(scratchFile('t', traceText(20_000))).trace;
const numbered = (from, to) => Array.from({ length: to - from }, (_, n) => `event ${from + n}`);

t.test('a capture holds every event, and never replaces a file', async (t) => {
  const file = fresh();
  t.has(await source().capture(file), {
    state: 'finished',
    ending: 'end of file',
    events: 20_000,
    losses: 0,
  });
  t.strictSame(await eventsOf(file), await eventsOf(scratchFile('t', traceText(20_000))));
  const before = readFileSync(file);
  await t.rejects(source().capture(file), { message: /exists already/ });
  t.ok(readFileSync(file).equals(before));
});

t.test('a size limit, rotation and the ring account for every event', async (t) => {
  const limited = await source().capture(fresh(), { bytes: 10_000 });
  t.ok(limited.ending === 'size' && limited.bytes > 9900 && limited.bytes <= 10_000);
  t.equal(`${await messagesOf(limited.files)}`, `${numbered(0, limited.events)}`);

  const { files } = await source().capture(fresh(), { rotateBytes: 300_000 });
  t.match(files.slice(0, 2), [/a\.mftrace$/, /a\.2\.mftrace$/]);
  for (const given of [files[0], files])
    t.equal(`${await messagesOf(given)}`, `${numbered(0, 20_000)}`);

  const folder = scratch();
  const kept = await source().capture(join(folder, 'a.mftrace'), { rotateBytes: 100_000, keep: 2 });
  t.equal(readdirSync(folder).length, 2);
  const ring = await source().capture(fresh(), { mode: 'MEM', ringMib: 1 });
  for (const { files: paths } of [kept, ring]) {
    const [first, ...rest] = await eventsOf(paths);
    t.has(first, { kind: 'loss', cause: 'ring' });
    t.equal(`${rest.map(({ message }) => message)}`, `${numbered(first.value, 20_000)}`);
  }
});

t.test('in the background, with marks, on one time line with a second card', async (t) => {
  const { dev, session, card } = openSim(t, 'sim:cx5');
  const file = fresh();
  const options = {
    background: true,
    mask: ['ICMD'],
    filter: '0x900',
    cards: [session.open('sim:cx7')],
  };
  const { id, state } = await dev.trace.capture(file, options);
  t.equal(state, 'running');
  for (const step of [
    () => dev.temp.read(),
    () => dev.trace.mark('between'),
    () => options.cards[0].reg.get('MTCAP'),
  ]) {
    step();
    await setTimeout(1);
  }
  t.has(await dev.trace.stop(id), { state: 'finished', ending: 'stopped', events: 3 });
  t.has(await eventsOf(file), [
    { pciAddress: '0000:03:00.0', message: 'access_reg: get 0x900a' },
    { kind: 'mark', message: 'between' },
    { pciAddress: '0000:04:00.0', message: 'access_reg: get 0x9009' },
  ]);
  t.equal(card.tracer.mask, 0);
  t.throws(() => dev.trace.mark('late'), { message: /no capture or stream is running/ });
});

t.test('a field starts it, and a snapshot is taken', needs(mstflint), async (t) => {
  const { dev, session } = openSim(t, 'sim:cx5', { allow: ['write'] });
  const [file, dump] = [fresh(), fresh('a.mftsnap')];
  dev.cr.write(0x1000, 0);
  const options = {
    background: true,
    sources: { state: '0x1000.4:4' },
    period: 0.005,
    start: 'state == 3',
    before: 1,
    stop: 'state changes',
    dump,
  };
  await dev.hwtrace.capture(file, options);
  for (const state of [1, 2, 3, 4]) {
    const { samples } = dev.trace.captures().at(-1).sampler;
    await until(
      () => dev.trace.captures().at(-1).sampler.samples > samples,
      () => 'a sample',
    );
    t.equal(dev.trace.captures().at(-1).state, state === 4 ? 'running' : 'waiting');
    dev.cr.write(0x1000, state << 4);
  }
  t.has(await dev.trace.wait(), { ending: 'stop trigger', triggered: true, dump });
  const events = (await eventsOf(file)).filter(
    ({ kind }) => kind === 'sample' || kind === 'trigger',
  );
  // A missed deadline may take the one place before the trigger.
  t.match(
    `${events.map(({ message }) => message)}`,
    /^(1,)?2,3,start: state == 3,4,stop: state changes$/,
  );
  t.equal(session.openWith('openDump', [dump]).cr.read(0xf0014), 0x20d);
});

t.test('stopped in a flood, it keeps the backlog and does not chase what follows', async (t) => {
  const { session } = labSession();
  const backlog = [];
  const floodAt = (message, since) => traceLine(0, message, { since }).repeat(500);
  const read = () => backlog.shift() ?? '';
  const tracepoint = { functions: ['0000:03:00.0'], open: () => ({ read, close() {} }) };
  session.hooks.openTarget = (_name, open) => ({ ...open(), capabilities: { tracepoint } });
  const [{ trace }, file] = [session.open('sim:cx5'), fresh()];
  await trace.capture(file, { background: true });
  const later = floodAt('later', process.hrtime()[0] + 3600);
  backlog.push(...Array(3).fill(floodAt('earlier', 0)), ...Array(10).fill(later));
  t.has(await trace.stop(), { ending: 'stopped', events: 2000 });
  t.equal((await messagesOf(file)).filter((message) => message === 'earlier').length, 1500);
});

for (const signal of ['SIGINT', 'SIGTERM', 'SIGKILL']) {
  t.test(`after ${signal} it opens, with no gap`, async (t) => {
    const [file, card] = [fresh(), keptCard('cx5,fault=trace-flood')];
    const { child, ended } = start(['itrace', '-d', card.name, '-m', 'PWR', '-o', file]);
    await until(
      () => statSync(file, { throwIfNoEntry: false })?.size > 100_000,
      () => 'events',
    );
    child.kill(signal);
    await ended;
    const events = await eventsOf(file);
    t.equal(/cut short/.test(events.at(-1).message), signal === 'SIGKILL');
    const seen = events.reduce(
      (sum, { kind, value }) => sum + (kind === 'loss' ? value : Number(kind === 'message')),
      0,
    );
    const last = Number(
      /\d+/.exec(events.findLast(({ message }) => /doorbell/.test(message)).message),
    );
    t.ok(seen > 1000 && seen >= last && seen <= last + 2, `${seen} events up to number ${last}`);
    t.equal(card.state().trace.mask, 0);
  });
}

t.test('a full disk stops it, and it still opens', needs(rig), async (t) => {
  const { full, read } = inLab(['sim:cx5,fault=trace-flood'], {
    full: 'mkdir disk && mount -t tmpfs -o size=64k none disk && mftsh itrace -m PWR -d 03:00.0 -o disk/a',
    read: "mftsh itrace --from disk/a | tail -n 2; mftsh -e 'dev.trace.mask().mask'; ls /sys/kernel/tracing/instances",
  });
  t.match(full, { status: 1, stderr: /cannot write disk\/a: the disk is full/ });
  t.match(read.stdout, /doorbell \d+\n.*cut short\n0\n$/);
});
