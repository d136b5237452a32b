// Calls take what commands take: numeric text, sizes, times, ~ and signed dwords.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { BUILT_IN_PLUGINS } from '../../plugins/built-in.ts';
import { converted } from '../../plugins/contract/conversion.ts';
import { call, types } from '../../plugins/contract/index.ts';
import { checkArguments, readArguments } from '../../plugins/contract/parameters.ts';
import { Catalog } from '../../plugins/runtime/catalog.ts';
import { mapArguments } from '../../plugins/runtime/paths.ts';
import { expandHome } from '../../transports/core/user-folders.ts';
import { registerDatabase } from '../fuzz/register-database.js';
import { collect, openSim } from '../support/lab.js';
import { scratch, scratchFile } from '../support/paths.js';
import { mftsh } from '../support/run.js';
import { runScript } from '../support/script.js';

const HOME = (process.env.HOME = scratch());
const parameter = (type) => [{ name: 'it', summary: '', type }];
const read = (type, given) => readArguments('f', parameter(type), [given])[0];
async function refusal(work) {
  try {
    return await work();
  } catch ({ message, hint }) {
    return `${message} | ${hint}`;
  }
}

t.test('each type reads its forms', async (t) => {
  const size = types.size(0, 2 ** 40);
  for (const [type, given, value] of [
    [types.dword, -1, 0xffffffff],
    [types.dword, -(2 ** 31), 0x80000000],
    [types.dword, '-2', 0xfffffffe],
    [types.dword, '010', 8],
    [types.address, '0XF0014', 0xf0014],
    [types.integer(-5, 5), '-5', -5],
    [size, '1k', 1024],
    [size, '4KiB', 4096],
    [size, '1.5 MB', 3 << 19],
    [size, '8G', 2 ** 33],
    [size, '0x1b', 27],
    [types.seconds, '10ms', 0.01],
    [types.seconds, '10us', 0.00001],
    [types.seconds, '0.5', 0.5],
    [types.seconds, '2min', 120],
    [types.seconds, '1.5h', 5400],
    [types.milliseconds, '1.1s', 1100],
    [types.milliseconds, '250', 250],
    [types.milliseconds, 0, 0],
    [types.inputPath, '~', HOME],
    [types.outputPath, '~/a/../b', `${HOME}/a/../b`],
    [types.inputPath, '~other/a', '~other/a'],
    [types.text, '~/a', '~/a'],
    [types.either(types.text, types.dword), '0x10', '0x10'],
    [types.either(types.inputPath, types.list(types.inputPath, 2)), ['~/a'], [`${HOME}/a`]],
    [types.record(types.seconds), Object.freeze({ a: '1s', b: 2 }), { a: 1, b: 2 }],
  ])
    t.strictSame(read(type, given), value, `${JSON.stringify(given)}`);
  t.equal(expandHome('a/~/b'), 'a/~/b');
});

t.test('what cannot be read is refused, and bad text is told the forms', async (t) => {
  const DWORD = 'f: it must be an integer from 0 to 0xffffffff, not';
  for (const [type, given, text] of [
    [types.dword, -(2 ** 31) - 1, `${DWORD} -2147483649 | `],
    [types.dword, -0.5, `${DWORD} -0.5 | `],
    [types.dword, '0x100000000', `${DWORD} 0x100000000 | `],
    [
      types.dword,
      '',
      `${DWORD} '' | As text, a number is decimal or hex, such as '16' or '0x10'. `,
    ],
    [types.address, -4, 'f: it must be an unsigned 32-bit multiple of 4, not -4 | '],
    [types.seconds, '0ms', 'f: it must be a positive number, not 0 | '],
    [
      types.options({ period: { type: types.seconds, summary: '' } }),
      { period: '1k' },
      "f: period must be a positive number, not '1k' | As text, a time is a number, or ends in us, ms, s, min or h, such as '10ms' or '2s'. ",
    ],
    [
      types.list(types.size(0, 9), 2),
      ['1', '0.1k'],
      "f: it[1] must be an integer from 0 to 9, not '0.1k' | As text, a size is a number, or ends in K, M or G, such as '0x400', '1k' or '4KiB'. ",
    ],
    [types.milliseconds, '600h', 'f: it must be a number from 0 to 2147483647, not 0x80befc00 | '],
  ])
    t.equal(await refusal(() => read(type, given)), `${text}See help(f).`);
  t.equal(
    await refusal(() => checkArguments('f', parameter(types.dword), ['1'])),
    `${DWORD} '1' | See help(f).`,
    'checkArguments converts nothing',
  );
});

t.test('typings take text, but never at the cost of the choices', async (t) => {
  t.equal(types.either(types.dword, types.text).typeText, 'number | string');
  t.equal(types.either(types.oneOf(['all']), types.size(0, 9)).typeText, "'all' | number");
  t.equal(types.integer(0, 9).typeText, 'number');
});

/** Every declared type that holds no other, with its place and its name. */
function declaredLeaves() {
  const catalog = new Catalog(BUILT_IN_PLUGINS);
  const leaves = (owner, name, type) => {
    const inner = [type.element ?? type.member ?? [], type.choices ?? []].flat();
    if (inner.length > 0) return inner.flatMap((each) => leaves(owner, name, each));
    if (!type.fields) return { place: `${owner} ${name}`, name, type };
    return Object.entries(type.fields).flatMap(([key, field]) => leaves(owner, key, field.type));
  };
  const operations = catalog
    .allOperations()
    .map(([object, name, each]) => [`${object}.${name}`, each]);
  return [...operations, ...catalog.openers].flatMap(([owner, { parameters }]) =>
    parameters.flatMap(({ name, type }) => leaves(owner, name, type)),
  );
}

t.test('no declared parameter misses a form', async (t) => {
  const leaves = declaredLeaves();
  const numeric = leaves.flatMap((leaf) => {
    const sample = [4, 0x50, 4096, 1, 0.1].find((each) => leaf.type.accepts(each));
    return sample === undefined ? [] : { ...leaf, sample };
  });
  const named = (pattern) => numeric.filter(({ name }) => pattern.test(name));
  function check(what, chosen, holds) {
    t.ok(chosen.length > 0, `there are ${what}`);
    t.strictSame(
      chosen.filter((leaf) => !holds(leaf)).map(({ place }) => place),
      [],
      what,
    );
  }
  check('numbers', numeric, ({ type, sample }) => converted(type, String(sample)) === sample);
  check(
    'times',
    named(/period|timeout|seconds|idle|interval|wait/i),
    ({ type }) => converted(type, '2min') === 120,
  );
  check(
    'sizes',
    named(/^(?!offsetBytes)(.*bytes|dwords|length|limit|before)$/i),
    ({ type }) => converted(type, '2k') === 2048,
  );
  check(
    'files',
    leaves.filter(({ name, type }) => type.path ?? /^(file|output|database|config)/.test(name)),
    ({ type }) => converted(type, '~/a') === `${HOME}/a`,
  );
  const signed = numeric.filter(({ type }) => type.accepts(converted(type, -4)));
  t.strictSame(
    [...new Set(signed.map(({ name }) => name))].sort(),
    ['classes', 'fields', 'index1', 'index2', 'indexes', 'mask', 'offset', 'value', 'values'],
    'only values may be negative, and no address, size or count',
  );
});

t.test('CR space', async (t) => {
  const { cr } = openSim(t, 'sim:cx5', { allow: ['write'] }).dev;
  cr.write('0x1000', 1 | 0x80000000);
  cr.writeBlock(0x1004, [~1, '0x10']);
  cr.setField(0x100c, '0', '32', -3);
  t.strictSame(cr.readBlock('0x1000', '4'), [0x80000001, 0xfffffffe, 0x10, 0xfffffffd]);
  t.equal(cr.read('0x1004'), 0xfffffffe);
  t.equal(cr.readBlock(0x1000, '1k').length, 1024);
  t.strictSame(
    cr.batch([
      { write: '0x1000', value: 1 << 31 },
      { poll: '0x1000', equals: 1 << 31, mask: ~1, timeoutMs: '1s' },
      { read: '0x1004', count: '2' },
      '0x100c',
    ]),
    [0x80000000, 0xfffffffe, 0x10, 0xfffffffd],
  );
  for (const step of [
    { read: 0x1000, count: -1 },
    { read: -4 },
    { poll: 0, equals: 0, timeoutMs: '2min' },
  ])
    t.throws(() => cr.batch([{ write: 0x1000, value: 7 }, step]), { code: 'bad-argument' });
  t.strictSame(await collect(cr.watch(['0x1000'], { period: '10ms', count: '1' })), [
    [{ address: 0x1000, value: 0x80000000, changed: 0, changes: 0 }],
  ]);
});

t.test('flash, registers, traces, resources and I2C', async (t) => {
  const { dev } = openSim(t, 'sim:cx5', { allow: ['write'] });
  t.strictSame(await dev.flash.read('20k', '1k'), await dev.flash.read(20480, 1024));
  t.equal(
    await refusal(() => dev.flash.read(0, -1)),
    'dev.flash.read: bytes must be an integer from 0 to 0xffffffff, not -1 | See help(dev.flash.read).',
  );
  t.strictSame(dev.reg.get('0x900a', { sensor_index: '0x0' }), dev.reg.get('MTMP'));
  for (const mask of [~1, '0xfffffffe', '-2'])
    t.equal(dev.reg.set('MTIM', { log_bit_mask: mask }, { dryRun: true }).log_bit_mask, 0xfffffffe);
  t.equal(dev.trace.mask(1 << 31).mask, 0x80000000);
  t.equal(dev.trace.mask('0x3').mask, 3);
  t.strictSame(dev.trace.mask('CMD_IF+ICMD').classes.sort(), ['CMD_IF', 'ICMD']);
  const { type } = (await dev.dump.menu()).find(({ needs }) => needs.length === 0);
  t.strictSame(await dev.dump.resource(`0x${type.toString(16)}`), await dev.dump.resource(type));
  t.strictSame(dev.i2c.read('0x50', '0', '2', { offsetBytes: '1' }), dev.i2c.read(0x50, 0, 2));
});

t.test('an enum name wins over a number', async (t) => {
  const heat = ['name="mode" access="RW" enum="10=3" offset="0xc.0" size="0x0.16"'];
  const options = { database: scratchFile('a.adb', registerDatabase({ heat })), dryRun: true };
  const { reg } = openSim(t, 'sim:cx5').dev;
  t.strictSame(
    ['10', 10, '11'].map((mode) => reg.set('HEAT', { mode }, options).mode),
    [3, 10, 11],
  );
});

t.test('~ in calls, openers and device names', async (t) => {
  const echo = call({
    summary: 'Gives its argument back.',
    parameters: parameter(types.inputPath),
    returns: 'string',
    permission: null,
    example: '',
    run: (_context, path) => path,
  });
  const plugins = [
    { name: 'echo', objects: { echo: { summary: '', operations: { path: echo } } } },
  ];
  const { dev, session } = openSim(t, 'sim:cx5', { plugins });
  t.equal(dev.echo.path('~/a'), `${HOME}/a`);
  await dev.dump.snapshot('~/a.mftsnap', { list: scratchFile('list', '0xf0014,1') });
  t.equal(session.openWith('openDump', ['~/a.mftsnap']).name, join(HOME, 'a.mftsnap'));
  t.equal(
    mftsh(['-d', '~/a.mftsnap', '--json', '-e', "dev.cr.field('0xf0014', 0, 16)"]).stdout,
    '525\n',
  );
  mftsh(['-d', 'sim:cx3,state=~/card', '-e', 'dev.name']);
  t.equal(existsSync(join(HOME, 'card/card.json')), true);
});

t.test('the sandbox confines the path that is used', async (t) => {
  const source = "await dev.fw.save('~/image.bin');";
  t.match(runScript(source, ['--sim', '--write', '.']).stderr, `may not write ${HOME}/image.bin`);
  t.equal(existsSync(join(HOME, 'image.bin')), false);
  t.equal(runScript(source, ['--sim', '--write', HOME]).status, 0);
  t.equal(existsSync(join(HOME, 'image.bin')), true);

  const confined = (type, given) =>
    mapArguments(parameter(type), [given], { path: (path) => `[${path}]` })[0];
  const job = types.options({ file: { type: types.inputPath }, count: { type: types.dword } });
  t.strictSame(confined(types.either(types.flag, job), { file: 'a', count: '1' }), {
    file: '[a]',
    count: '1',
  });
  t.strictSame(confined(types.record(types.inputPath), { a: '~' }), { a: `[${HOME}]` });
});

t.test('a ring is sized in MiB, or by a size', async (t) => {
  const { type } = declaredLeaves().find(({ name }) => name === 'ringMib');
  t.strictSame(
    ['16', '16M', '1G', '1k'].map((each) => converted(type, each)),
    [16, 16, 1024, '1k'],
  );
});
