// What fuzzing has found, each cut down to its cause.
import { readdirSync } from 'node:fs';
import t from 'tap';
import { mciaSource } from '../../plugins/module/mcia-source.ts';
import { delay } from '../../transports/core/delay.ts';
import { LineSplitter } from '../../transports/file/lines.ts';
import { readUserSource } from '../../transports/file/read-file.ts';
import { ReplayTransport } from '../../transports/recording/replay.ts';
import { fromRecordedText } from '../../transports/recording/format.ts';
import { collect, openSim } from '../support/lab.js';
import { fixture, scratchFile } from '../support/paths.js';
import { jsonLines, mftsh } from '../support/run.js';
import { eventsOf } from '../support/trace.js';
import { registerDatabase } from './register-database.js';
import { fixtureText, session } from './subjects.js';

const UNPRINTABLE = { toString: 0 };
const asLines = (values) => values.map((value) => `${JSON.stringify(value)}\n`).join('');

t.test('a version that is no number', async (t) => {
  const withVersion = (format) =>
    scratchFile('a.json', asLines([{ format, version: UNPRINTABLE }]));
  t.throws(() => session.openWith('openMulticastTable', [withVersion('mftsh-mcg')]), {
    code: 'bad-file',
    message: /version/,
  });
  await t.rejects(async () => eventsOf(withVersion('mftsh-trace')), { code: 'bad-file' });
});

t.test('a register database with impossible places', async (t) => {
  const { dev } = openSim(t, 'sim:cx5');
  const get = (...args) =>
    dev.reg.get('HEAT', {}, { database: scratchFile('a.adb', registerDatabase(...args)) });
  const now = (offset) => ({ heat: [`name="now" offset="${offset}" size="0x0.16"`] });
  t.strictSame(get(now('0x4.0')), { now: 376 });
  t.throws(() => get(now('0x4.0'), '-4'), {
    code: 'bad-argument',
    message: /no register is known as HEAT/,
  });
  t.throws(() => get(now('0x10000000.0')), { code: 'bad-file', message: /misplaces now/ });
  const alike = (count, rest) => Array(count).fill(`name="same" size="0x0.16" ${rest}`);
  const values = get({ heat: alike(250, 'subnode="inner"'), inner: alike(250, 'offset="0x4.0"') });
  t.equal(values['same.same#62499'], 376, 'many fields of one name are numbered without a search');
});

t.test('a recording whose result does not suit its call', async (t) => {
  const [header, open, read] = jsonLines(fixtureText('recording-v1.jsonl'));
  function replayed(...lines) {
    const path = scratchFile('a.jsonl', asLines([header, ...lines]));
    return new ReplayTransport(`replay:${path}`).open('sim:cx5').capabilities;
  }
  const damaged = { code: 'bad-file', message: /line 3, is damaged/ };
  t.equal(replayed(open, read).cr.read(0xf0014), 0x20d);
  t.throws(() => replayed(open, { ...read, result: [] }).cr.read(0xf0014), damaged);
  const request = { id: 1, method: 'get', data: Buffer.alloc(4) };
  const get = {
    ...read,
    call: 'registers.access',
    args: [{ ...request, data: { $bytes: '00000000' } }],
  };
  for (const result of [undefined, 'x', { $bytes: '00' }])
    t.throws(() => replayed(open, { ...get, result }).registers.access(request), damaged);
  const run = { ...read, call: 'cr.run', args: [[{ kind: 'poll', space: 2 }]] };
  t.throws(() => replayed(open, run).cr.read(0), {
    code: 'replay-differs',
    message: /kind: "poll"/,
  });
  t.strictSame(
    fromRecordedText('{"$bytes":{"length":1e9}}'),
    { $bytes: { length: 1e9 } },
    'and nothing is allocated for a length',
  );
});

t.test('a mailbox too small for any of a module', async (t) => {
  for (const bytes of [0, 16]) {
    const registers = { maxBytes: () => bytes, access: ({ data }) => data };
    t.throws(() => mciaSource('module 0', registers, 0).lower(), { code: 'unsupported' });
  }
});

t.test('a period too long for a timer', async (t) => {
  const { dev } = openSim(t, 'sim:cx5');
  const config = scratchFile('a.toml', 'period = "1e308"');
  await t.rejects(async () => collect(dev.hwtrace.stream({ config })), {
    code: 'bad-argument',
    message: /longest period is a day/,
  });
  const waiting = new AbortController();
  const month = delay(30 * 86400e3, waiting.signal).catch(() => 'stopped');
  await delay(20);
  waiting.abort();
  t.equal(await month, 'stopped', 'a long wait does not end at once');
});

t.test('a multicast table of a million empty buckets', async (t) => {
  const saved = JSON.parse(fixtureText('mcg-v1.json'));
  const last = 2 ** 20 - 1;
  const sizes = { hashEntries: last + 1, entries: last + 1 };
  const table = { ...saved, ...sizes, contents: { [last]: saved.contents[178] } };
  const { mcg } = session.openWith('openMulticastTable', [scratchFile('a.json', asLines([table]))]);
  const { groups } = await mcg.list({ all: true });
  t.strictSame(
    groups.map(({ bucket, qps }) => [bucket, qps]),
    [[last, [0x4a]]],
  );
});

t.test('a CR at the end of a chunk', async (t) => {
  const splitter = new LineSplitter('the input', 99);
  const lines = ['a\r', '\nb', 'c\r', '\r', 'd\r'].flatMap((chunk) =>
    splitter.push(Buffer.from(chunk)),
  );
  t.strictSame([...lines, splitter.rest], ['a', 'bc', '', 'd']);
});

t.test('a file in a code page', async (t) => {
  const saved = (text) => scratchFile('a', Buffer.from(text, 'latin1'));
  t.throws(() => readUserSource(saved('\nprint("é")'), 'the script', 99), {
    code: 'bad-file',
    message: /line 2 is in a code page/,
  });
  t.equal(readUserSource(scratchFile('a', '"é\ufffd"\r\n'), 'the script', 99), '"é\ufffd"\n');
  const text = registerDatabase({ heat: ['name="now" descr="°C" offset="0x4.0" size="0x0.16"'] });
  const database = saved(`<?xml version="1.0" encoding="windows-1252"?>\n${text}`);
  t.equal(openSim(t, 'sim:cx5').dev.reg.describe('HEAT', { database }).fields[0].description, '°C');
});

t.test('a replay that ends early closes its file', async (t) => {
  const openFiles = () => readdirSync('/proc/self/fd').length;
  const before = openFiles();
  const replay = new ReplayTransport(`replay:${fixture('recording-v1.jsonl')}`);
  replay.open(replay.list()[0].name);
  t.match(replay.finish(), [/the run ended before line/]);
  t.equal(openFiles(), before);
});

t.test('a malformed request over ssh', async (t) => {
  const call = (method, args) => ({ op: 'call', handle: 1, on: 'cr', method, args });
  const endless = {
    kind: 'poll',
    space: 2,
    address: 0xf0014,
    mask: 1,
    equals: 0,
    timeoutMs: 'x',
    what: '',
  };
  const malformed = [
    call('read', null),
    call('run', { 0: [null] }),
    call('run', { 0: [endless] }),
    { op: 'list', undos: 1 },
    { op: 'list', silenceMs: 2 ** 31 },
  ];
  const input = asLines([
    { op: 'open', device: 'sim:cx5' },
    ...malformed,
    call('read', { 0: 0xf0014 }),
  ]);
  const [, ...replies] = jsonLines(
    mftsh(['serve', '--stdio'], { input }).stdout.replace(/^\n.*\n/, ''),
  );
  t.strictSame(
    replies.map(({ error, result }) => error?.code ?? result),
    [...malformed.map(() => 'bad-argument'), 0x20d],
  );
});
