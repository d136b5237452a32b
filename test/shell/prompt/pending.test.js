// Using the result of a task with no await, and how values are shown.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { checkLines, openPrompt } from '../../support/prompt.js';
import { mftsh } from '../../support/run.js';
import { runScript } from '../../support/script.js';
import { CTRL_C } from '../../support/terminal.js';

const PSID = 'SIM_0000000525';
const HEAD = 'dev.flash.read(0, 4)';

/** Each also runs as a saved script, which must print the same. */
const USES = [
  ['dev.fw.query().psid', PSID],
  ['const q = dev.fw.query()', ''],
  ['q.psid', PSID],
  ["q['psid'] + q?.psid.length", `${PSID}14`],
  ["['psid'].map((key) => q[key]).join()", PSID],
  [`print(${HEAD})`, /^00000000 {2}4d 54 46 57 +\|MTFW\|$/],
  ['const { version } = dev.fw.query(); version', '16.35.2000'],
  ['`${dev.fw.query().then(({ psid }) => psid)}`', PSID],
  [`[...${HEAD}].join()`, '77,84,70,87'],
  [`let sum = 0; for (const byte of ${HEAD}) sum += byte; sum`, '318'],
  [`hex(${HEAD}[0])`, '0x4d'],
  ["Object.keys(dev.fw.verify()).includes('ok') && 'psid' in dev.fw.query()", 'true'],
  ['({ ...dev.fw.query() }).psid', PSID],
  ['JSON.parse(JSON.stringify({ q: dev.fw.query() })).q.psid', PSID],
  ['function psidOf(facts) { return facts.psid }', ''],
  ['psidOf(dev.fw.query())', PSID],
  ['async function psid(card) { return card.fw.query().psid }', ''],
  ['psid(dev)', PSID],
  ['psid(dev).length', '14'],
  ['const later = async () => 7; print(later())', '7'],
  ['const parts = [0, 4].map((at) => dev.flash.read(at, 2)); void (await Promise.all(parts))', ''],
  ['parts.map((part) => part.length)', '[ 2, 2 ]'],
  [`const copy = new Uint8Array(4); copy.set(${HEAD}); copy[1]`, '84'],
  ['[0, 1].map((at) => dev.flash.read(at, 1).then(([byte]) => byte))', '[ 77, 84 ]'],
  [`dev.allow('flash'); dev.flash.write(0xe00000, ${HEAD})`, ''],
  ['dev.flash.read(0xe00000, 4).toString("latin1")', 'MTFW'],
  ['if (true) dev.flash.write(0xe00000, new Uint8Array([65]))', ''],
  ['dev.flash.read(0xe00000, 4).toString("latin1")', 'ATFW'],
];

t.test('a pending result is its value, and .save writes the awaits', async (t) => {
  const terminal = await openPrompt(t);
  const printed = [];
  await checkLines(
    t,
    { enter: async (line) => printed.at(printed.push(await terminal.enter(line)) - 1) },
    USES,
  );
  await terminal.enter('.save job.js');
  const { cwd } = terminal;
  t.match(readFileSync(join(cwd, 'job.js'), 'utf8'), '\nprint((await dev.fw.query()).psid);\n');
  t.strictSame(mftsh(['run', '--sim', '-d', 'sim:cx5', '--allow', 'flash', 'job.js'], { cwd }), {
    status: 0,
    stdout: `${printed.filter(Boolean).join('\n')}\n`,
    stderr: '',
  });
});

t.test('and so it is after -e', async (t) => {
  const json = (code) => mftsh(['--sim', '--json', '-e', code]).stdout;
  t.equal(json('dev.flash.read(0, 8).length'), '8\n');
  t.equal(json('const q = dev.fw.query(); q.psid'), `"${PSID}"\n`);
  t.equal(json(`({ head: ${HEAD} })`), '{"head":"4d544657"}\n');
  t.equal(json(`Buffer.concat([${HEAD}]).equals(${HEAD})`), 'true\n');
  t.equal(json("dev.fw.query().then(({ psid }) => psid) === 'x' ? 1 : 2"), '2\n');
  t.equal(json(`if (${HEAD}.then(() => false)) print('wrong'); else print('right')`), '"right"\n');
});

t.test('it is still a promise', async (t) => {
  const capture = "dev.trace.capture('a.mftrace', { signal: stop.signal })";
  await checkLines(t, await openPrompt(t), [
    ['(await dev.fw.query()).psid', PSID],
    ['dev.fw.query() instanceof Promise', 'true'],
    [
      `Promise.all([${HEAD}, dev.flash.read(4, 1)]).then((all) => all.map(String).join().length)`,
      '6',
    ],
    ['dev.flash.read(-1, 1).catch(({ code }) => code)', 'bad-argument'],
    ['const stop = new AbortController(), jobs = []', ''],
    ['const keep = (job) => void jobs.push(job)', ''],
    [`const p = ${capture}; keep(p); if (p) stop.abort(); await p.catch(({ code }) => code)`, /\w/],
    ["const within = (job) => Promise.race([job, sleep(10).then(() => 'late')])", ''],
    ["within(dev.trace.capture('b.mftrace'))", 'late'],
    ['Promise.resolve({ a: 1 }).a', 'mftsh: that is a promise, so it needs await'],
    ["const q = dev.fw.query(), names = new WeakMap(); names.set(q, 'q'); names.get(q)", 'q'],
    ['typeof Array.of(q)[0].then + typeof Object.assign(q, { tag: 1 }).then', 'functionfunction'],
    ["(async (job) => job.catch(() => 'caught'))(dev.flash.read(-1, 1))", 'caught'],
    ["require('node:assert').rejects(dev.flash.read(-1, 1))", ''],
  ]);
});

t.test('where it cannot wait, or has failed, it says so', async (t) => {
  await checkLines(t, await openPrompt(t), [
    [
      '[0].map(() => dev.fw.query().psid)',
      /^TypeError: dev.fw.query\(\) has not finished.*function that is not async/s,
    ],
    ['[0].map(() => (dev.fw.verify() ? 1 : 2))', /^TypeError: dev.fw.verify\(\) has not finished/],
    ['dev.flash.read(-1, 1).length', /^dev.flash.read: address must be/],
  ]);
});

t.test('Ctrl-C cancels the work that a line waits for', async (t) => {
  const terminal = await openPrompt(t);
  await terminal.enter(
    "const job = dev.trace.capture('a.mftrace'); let ended; void job.finally(() => ended = true).catch(() => {})",
  );
  terminal.type("print('wai' + 'ting'); job.events\r");
  await terminal.shows(/^waiting$/m);
  terminal.type(CTRL_C);
  await terminal.shows(/interrupted/);
  t.equal(await terminal.enter('await sleep(200), ended'), 'true');
});

t.test('Ctrl-C at an empty prompt cancels what was left running, but not a capture', async (t) => {
  const terminal = await openPrompt(t);
  await terminal.enter("const capture = dev.trace.capture('a.mftrace')");
  await terminal.enter("const wait = dev.flash.read(0, '16M')");
  terminal.type(CTRL_C);
  await terminal.shows(
    /capture\(\) goes on.*\ndev.flash.read\(\) was still running, and is cancelled/,
  );
  await checkLines(t, terminal, [
    ['wait.catch(({ code }) => code)', 'interrupted'],
    ["Promise.race([capture, sleep(100).then(() => 'running')])", 'running'],
  ]);
});

for (const flags of [['--sim'], ['--sim', '--trust']]) {
  t.test(`in a script it is an error that names the line: ${flags.join(' ')}`, async (t) => {
    for (const use of [
      'console.log(q.psid)',
      'print(q)',
      'print({ facts: q })',
      'const { psid } = q',
      'print(`${q}`)',
      'if (q) print("yes")',
      'print(dev.fw.verify() === true)',
      'print({ ...q })',
      'print(Object.keys(q))',
      'print(JSON.stringify(q))',
      'for (const each of q) print(each)',
      'dev.cr.write(0x1000, q)',
    ]) {
      const { status, stdout, stderr } = runScript(`const q = dev.fw.query();\n\n${use};`, flags);
      t.strictSame({ status, stdout }, { status: 1, stdout: '' }, use);
      t.match(stderr, /^mftsh: main.ts:3\b.*Write await dev.fw.(query|verify)\(/);
    }
  });

  t.test(`a script may keep, test and drop a promise: ${flags.join(' ')}`, async (t) => {
    const source = `
      const started = new Map();
      const once = (key) => started.get(key) || started.set(key, dev.fw.query()).get(key);
      let maybe;
      if (args.length === 0) maybe = once('a');
      if (maybe && started.get('a') && maybe === once('a')) print((await maybe).psid);
      const job = dev.fw.query();
      if (job) await job;
      await (async (each) => void (await each))(dev.flash.read(0, 1));
      dev.flash.read(0, 4);
      await sleep(50);`;
    const { status, stdout, stderr } = runScript(source, flags);
    t.strictSame({ status, stdout, stderr }, { status: 0, stdout: `${PSID}\n`, stderr: '' });
  });
}

const VIEWS = [
  [
    'var a = await dev.flash.read(0x100, 16), b = await dev.flash.read(0x200, 16); print(a)',
    /^00000100 /,
  ],
  ['print(b.subarray(4))', /^00000204 /],
  ['print(b.slice(2).slice(4))', /^00000206 /],
  ['print(dev?.cr.read(0xf0014), a ? dev.temp.read() : 0)', /^0x0000020d 47 °C$/],
  ["print(await dev.flash.read('20k', 16))", /^00005000 /],
  ['print(dev.cr.read(0xf0014), dev.temp.read())', /^0x0000020d 47 °C$/],
  ["dev.cr.field(0xf0014, 0, 4); print('count', 13)", /^count 13$/],
  ['var id = dev.cr.read(0xf0014); print(id, Math.max(dev.cr.read(0xf0014), 0))', /^525 525$/],
  ['var read = () => 525; dev.cr.read(0xf0014); print(read())', /^525$/],
  [
    'var block = dev.cr.readBlock(0xf0014, 1); dev.temp.read(); print(block)',
    /^0x000f0014: 0x0000020d$/,
  ],
  ['{ const print = (value) => console.log(value + 1); print(dev.cr.read(0xf0014)) }', /^526$/],
];

t.test('a value is shown the same way whatever was called before it', async (t) => {
  const terminal = await openPrompt(t);
  await checkLines(t, terminal, [...VIEWS, ['a', /^00000100 /], ['id', '525']]);
  for (const flags of [['--sim'], ['--sim', '--trust']]) {
    const lines = runScript(VIEWS.map(([line]) => `${line};`).join('\n'), flags).stdout.split('\n');
    for (const [index, [line, pattern]] of VIEWS.entries()) t.match(lines[index], pattern, line);
  }
});

t.test('calls take what commands take', async (t) => {
  await checkLines(t, await openPrompt(t, { args: ['--sim', '--allow', 'write'] }), [
    ['dev.cr.write(0x1000, 1 | 0x80000000), dev.cr.read(0x1000)', '0x80000001'],
    ["dev.cr.write(0x1000, _ & ~1), dev.cr.read('0x1000')", '0x80000000'],
    ["dev.flash.read(0, '1k').length", '1024'],
    ["dev.cr.watch(0x1000, { period: '10ms', count: 1 })", /^0x00001000 {2}0x80000000/],
    ["sleep('10ms')", ''],
    ["dev.fw.save('~/a.bin').file === `${process.env.HOME}/a.bin`", 'true'],
  ]);
});
