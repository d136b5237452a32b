import { readFileSync } from 'node:fs';
import t from 'tap';
import { needs, samples } from '../../support/needs.js';
import { fixture, sample, scratchFile } from '../../support/paths.js';
import { mftsh } from '../../support/run.js';
import { savedAs } from '../../support/saved-as.js';
import { eventsOf, messagesOf, traceLine, traceText } from '../../support/trace.js';

const saved = (contents, name = 'trace.txt') => scratchFile(name, contents);

const FORMS = {
  tracefs: `# tracer: nop\n${traceLine(1, 'one', { ticks: 0x100 })} bash-7 [000] ..... 100.1: sched_switch: x\n${traceLine(2, 'two', { ticks: 0xff, lost: 1 })}`,
  'trace-cmd':
    'cpus=2\n kworker/u8:1-9 [002] 100.000001000: mlx5_fw:              0000:03:00.0 [0x100] 0 [0xb0] one\n' +
    ' kworker/u8:1-9 [002] 100.000002000: fw_tracer:            0000:03:00.0 [0xff] 1 [0xb0] two\n',
  mstfwtrace: 'Read old events:\n[0x100] 0 [0xb0] one\n[0xff] 1 [0xb0] two\n',
  devlink: `${JSON.stringify(
    {
      'dump fw traces': [
        { timestamp: 256, lost: false, event_id: 176, msg: 'one' },
        { timestamp: 255, lost: true, event_id: 176, msg: 'two' },
      ],
    },
    null,
    2,
  )}\n`,
};

t.test('each form, however it was saved, and though its timestamps fall', async (t) => {
  for (const [form, text] of Object.entries(FORMS)) {
    for (const [how, bytes] of Object.entries({ plain: text, ...savedAs(text) })) {
      const events = (await eventsOf(saved(bytes))).map(({ timestamp, source, message, cause }) => [
        timestamp,
        source,
        message,
        cause,
      ]);
      t.strictSame(
        events,
        [
          [0x100n, '0xb0', 'one', null],
          [0xffn, '0xb0', 'two', 'firmware'],
        ],
        `${form} ${how}`,
      );
    }
  }
  t.equal((await eventsOf(saved(FORMS['trace-cmd'])))[1].time, 100.000002);
  t.strictSame(
    await messagesOf(saved(`${FORMS.tracefs} kworker/u8:1-9 [002] 1.3: mlx5_fw: 0000:03`)),
    ['one', 'two'],
  );
});

t.test("the kernel's own reports of loss", async (t) => {
  const text =
    '# entries-in-buffer/entries-written: 10/25   #P:2\nCPU:1 [7 EVENTS DROPPED]\nCPU:0 [LOST EVENTS]\n';
  t.strictSame(
    (await eventsOf(saved(text))).map(({ cause, value }) => [cause, value]),
    [
      ['kernel', 15],
      ['kernel', 7],
      ['kernel', null],
    ],
  );
});

t.test("the vendor's itrace text", needs(samples), async (t) => {
  const path = sample('debug/itrace-infinihost3.txt');
  const events = await eventsOf(path);
  t.equal(events.length, 19);
  t.has(events[1], { timestamp: 0xc1b59e4en, source: 'SCHD', value: 3 });
  const rows = readFileSync(path, 'utf8').split('\n').slice(2).join('\n');
  t.equal(mftsh(['itrace', '--from', path]).stdout, rows);
});

t.test('format 1 opens, however it was saved', async (t) => {
  const text = readFileSync(fixture('capture-v1.mftrace'), 'utf8');
  for (const [how, bytes] of Object.entries({ plain: text, ...savedAs(text) })) {
    const events = await eventsOf(saved(bytes));
    t.has(
      events.map(({ kind }) => kind),
      ['sample', 'trigger', 'message', 'mark'],
      how,
    );
    t.has(events, [
      { source: 'temperature', value: 47.5 },
      {},
      { source: '0xb0' },
      { message: 'a "note"' },
    ]);
  }
});

t.test('a capture cut at any byte opens up to its last whole record, and says so', async (t) => {
  const text = readFileSync(fixture('capture-v1.mftrace'), 'utf8');
  const whole = await messagesOf(saved(text));
  const wrong = [];
  for (let cut = text.indexOf('\n'); cut < text.trimEnd().length; cut++) {
    const messages = await messagesOf(saved(text.slice(0, cut)));
    const records = text.slice(0, cut + 1).split('\n').length - 2;
    if (!/cut short/.test(messages.pop()) || `${messages}` !== `${whole.slice(0, records)}`)
      wrong.push(cut);
  }
  t.strictSame(wrong, []);
});

t.test('files merge by time, each in its own order', async (t) => {
  const files = [
    [1, 5, 3, 9],
    [2, 4, 10],
  ].map((times) => saved(times.map((n) => traceLine(n, `${n}`)).join('')));
  t.equal(`${await messagesOf(files)}`, '1,2,4,5,3,9,10');
  const long = await eventsOf([saved(traceText(3000)), saved(traceText(2000))]);
  t.equal(long.length, 5000);
  t.ok(long.every(({ time }, at) => at === 0 || time >= long[at - 1].time));
});

t.test('filters and triggers', async (t) => {
  const file = saved(traceText(30));
  const numbers = async (options) => `${await messagesOf(file, options)}`.replaceAll('event ', '');
  t.equal(
    await numbers({ start: '/t 12$/', before: 2, stop: '/14/' }),
    '10,11,12,start: /t 12$/,13,14,stop: /14/',
  );
  t.equal(await numbers({ start: '/T 20/i', count: 2 }), '20,start: /T 20/i,21');
  t.equal(await numbers({ filter: '!1|2', count: 3 }), '0,3,4');
  t.equal(await numbers({ filter: '9', start: '/20/', before: 1 }), '19,20,start: /20/,29');
  t.equal(await numbers({ start: '/25/', seconds: 2.5e-6 }), '25,start: /25/,26,27');
  t.equal(await numbers({ start: '/25/', timeout: 1e-5 }), '');
  t.equal(
    `${await messagesOf(saved(traceLine(1, `${'a'.repeat(200)}!`)), { filter: '(a+)+$' })}`,
    '',
    'no backtracking',
  );
  await t.rejects(numbers({ start: 'hot' }), { message: /"hot" is no trigger/ });
  await t.rejects(numbers({ filter: '(' }), { message: /is no pattern/ });
});

t.test('what is no trace is refused with the reason', async (t) => {
  const capture = readFileSync(fixture('capture-v1.mftrace'), 'utf8');
  const cases = [
    [saved('hello\n'), /holds no firmware trace/],
    [saved(Buffer.alloc(512), 'a.trc'), /vendor's .trc format is unpublished/],
    [saved(Buffer.alloc(512)), /needs its string database/],
    [saved('{"a": 1}'), /has no "dump fw traces"/],
    [saved(capture.replace('"version":1', '"version":2')), /a newer mftsh/],
    [saved(capture.replace('"trigger"', '"other"')), /line 3, is damaged/],
    [saved('x'.repeat(3 << 20)), /over the limit of 1 MiB/],
  ];
  for (const [path, message] of cases) await t.rejects(async () => eventsOf(path), { message });
});
