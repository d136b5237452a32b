import { linkSync, lstatSync, readFileSync, readdirSync, symlinkSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { blocksOf } from '../../support/docs.js';
import { scratch } from '../../support/paths.js';
import { jsonLines, mftsh, run } from '../../support/run.js';
import { runScript } from '../../support/script.js';

const GRANTS = ['--read', 'in', '--write', 'out'];
const PRELUDE = `import fs from 'node:fs';
  const attempt = async (work, describe = (error) => error.code) => {
    try { print([await work() ?? null]) } catch (error) { print(describe(error)) }
  };`;
const LINKS = {
  'out/to-input': '../in/a.txt',
  'out/to-old': 'old.txt',
  'out/to-deep': 'sub/deep',
  'out/to-nothing': 'nothing.txt',
  'out/to-secret': '../out-private/secret.txt',
  'out/to-private': '../out-private/deep',
  'out/to-absent': '../out-private/absent.txt',
  'out/loop': 'loop',
  alias: 'out',
};

function workspace(source) {
  const cwd = scratch({
    'main.ts': `${PRELUDE}\n${source}`,
    'in/a.txt': 'héllo\n',
    'in/b.json': '{"limit":85}',
    'out/old.txt': 'old\n',
    'out/sub/deep/c.txt': 'c',
    'out-private/secret.txt': 'secret',
    'out-private/deep/d.txt': 'd',
  });
  for (const [link, target] of Object.entries(LINKS)) symlinkSync(target, join(cwd, link));
  return cwd;
}

/** Each name under `folder`, with its mode and what it holds. */
const treeOf = (folder) =>
  readdirSync(folder).map((name) => {
    const path = join(folder, name);
    const stats = lstatSync(path);
    const contents = stats.isFile()
      ? readFileSync(path, 'hex')
      : stats.isDirectory() && treeOf(path);
    return [name, stats.mode, contents];
  });

const runIn = (cwd, flags = GRANTS, args = []) =>
  mftsh(['run', '--sim', '--json', ...flags, 'main.ts', ...args], { cwd, env: { HOME: cwd } });

/** Runs `source` in the sandbox and on Node's own modules, and returns what it printed. */
function sameAsNode(t, source) {
  const [sandboxed, trusted] = [GRANTS, ['--trust']].map((flags) => {
    const cwd = workspace(source);
    const { stdout, ...rest } = runIn(cwd, flags);
    return { ...rest, lines: jsonLines(stdout.replaceAll(cwd, 'CWD')), tree: treeOf(cwd) };
  });
  t.strictSame(sandboxed, trusted);
  t.strictSame([sandboxed.status, sandboxed.stderr], [0, '']);
  return sandboxed.lines;
}

const CALLS = `[
  ['readFile', 'in/a.txt', 'utf8'], ['readFile', 'in/a.txt', { encoding: 'HEX', flag: 'r' }],
  ['readFile', 'in/a.txt', null], ['readFile', 'out/to-input', 'latin1'],
  ['readFile', 'out/to-deep/../deep/c.txt', 'utf8'], ['readFile', 'alias//./old.txt', 'utf8'],
  ['readFile', 'in/none'], ['readFile', 'in/none/x'], ['readFile', 'in/none/../a.txt'],
  ['readFile', 'in/a.txt/x'], ['readFile', 'in/a.txt/'], ['readFile', 'out/to-nothing'],
  ['readFile', 'in/' + 'n'.repeat(300)],
  ['writeFile', 'out/new.txt', 'é\\r\\n'], ['writeFile', 'out/to-old', 'replaced'],
  ['writeFile', 'out/empty', ''], ['writeFile', 'out/hex', 'cafe', 'hex'],
  ['writeFile', 'out/view', new Uint8Array([1, 2, 255, 4]).subarray(1, 3)],
  ['writeFile', 'out/dwords', new Uint32Array([1, 2])],
  ['writeFile', 'out/new.txt', 'more', { flag: 'a' }], ['writeFile', 'out/new.txt', '', { flag: 'wx' }],
  ['writeFile', 'out/once', '1', { flag: 'wx' }], ['writeFile', 'out/to-nothing', '', { flag: 'wx' }],
  ['mkdir', 'out/to-nothing'], ['writeFile', 'out/to-nothing', 'made'],
  ['writeFile', 'out/none/x', ''], ['writeFile', 'out', ''], ['writeFile', 'out/old.txt/x', ''],
  ['appendFile', 'out/log', 'a'], ['appendFile', 'out/log', new Uint8Array([0, 200])],
  ['appendFile', 'out/sub', 'a'],
  ['mkdir', 'out/d/'], ['mkdir', 'out/d'], ['mkdir', 'out/e/f'], ['mkdir', 'out'],
  ['mkdir', 'out/e/f/g', { recursive: true }], ['mkdir', 'out/e/f', { recursive: true }],
  ['mkdir', 'out', { recursive: true }], ['mkdir', 'out/h/../i', { recursive: true }],
  ['mkdir', 'out/old.txt', { recursive: true }], ['mkdir', 'out/old.txt/x', { recursive: true }],
  ['readdir', 'in'], ['readdir', 'out/'], ['readdir', 'out/to-deep/..'], ['readdir', 'in/a.txt'],
  ['readdir', 'in/none'], ['access', 'in'], ['access', 'in/none'], ['stat', 'in/none'],
]`;

for (const [style, call] of [
  ['synchronous', 'fs[name + "Sync"]'],
  ['promised', 'fs.promises[name]'],
]) {
  t.test(`${style} calls give the results, errors and files that Node's do`, async (t) => {
    const lines = sameAsNode(
      t,
      `for (const [name, ...rest] of ${CALLS})
        await attempt(() => ${call}(...rest), ({ name, message, code, errno, syscall, path }) =>
          ({ name, message, code, errno, syscall, path }));`,
    );
    t.strictSame(lines.slice(0, 2), [['héllo\n'], ['68c3a96c6c6f0a']]);
    t.equal(lines[6].message, "ENOENT: no such file or directory, open 'in/none'");
  });
}

t.test('every form of import, stat, exists, bytes as text and node:path', async (t) => {
  const lines = sameAsNode(
    t,
    `import { existsSync, promises, statSync } from 'fs';
    import * as whole from 'node:fs';
    import promised, { readFile } from 'fs/promises';
    import * as allPromised from 'node:fs/promises';
    import path, { basename, dirname, extname } from 'node:path';
    import { openImage } from 'mftsh';
    const late = await import('node:fs');
    const readers = [whole.readFileSync, whole.default.readFileSync, late.readFileSync, readFile,
      promises.readFile, promised.readFile, allPromised.readFile, (await import('fs/promises')).readFile];
    for (const read of readers) print(JSON.parse(await read('in/b.json')).limit);
    print(['in', 'in/a.txt', 'in/none', 'in/a.txt/x', 'out/to-nothing'].map(existsSync));
    for (const stats of [statSync('out/to-input'), await promises.stat('in')])
      print([stats.isFile() && stats.size, stats.isDirectory(), Math.abs(Date.now() - stats.mtimeMs) < 6e5]);
    const bytes = await readFile('in/a.txt');
    print([bytes.toString(), '' + bytes, bytes.toString('hex'), bytes.toString('base64', 1, 3),
      bytes.subarray(1, 3).toString(), bytes.slice(3).toString(), bytes.length, bytes[1]]);
    print((await dev.flash.read(0, 4)).toString('hex'));
    print([path.join('a', '../b', 'c/'), path.resolve('in', 'x'), path.resolve(), basename('/a/b.c', '.c'),
      basename('/a/b.c', undefined), ['a/b'].map(dirname), ['a.tar.gz'].map(extname), typeof openImage]);
    await attempt(() => promises.readFile('in'));`,
  );
  t.strictSame(lines.slice(0, 9), [...Array(8).fill(85), [true, true, false, false, false]]);
  t.strictSame(lines[11], ['héllo\n', 'héllo\n', '68c3a96c6c6f0a', 'w6k=', 'é', 'llo\n', 7, 0xc3]);
});

t.test('no call reaches outside, or tells what is there', async (t) => {
  const cwd = workspace(`for (const path of args) {
    const describe = ({ code, message, hint }) => [code, message.replace(path, 'PATH'), hint].join(' ');
    for (const call of ['readFileSync', 'existsSync', 'accessSync', 'statSync', 'readdirSync'])
      await attempt(() => fs[call](path), describe);
    for (const flag of ['w', 'a', 'wx']) await attempt(() => fs.writeFileSync(path, 'x', { flag }), describe);
    for (const recursive of [true, false]) await attempt(() => fs.mkdirSync(path, { recursive }), describe);
  }`);
  const outside = [
    ...['out-private/secret.txt', 'out-private/absent.txt', 'out-private/absent/x', 'out-private'],
    ...['out/..', 'out/../main.ts', 'out/none/../../x', 'out/none/../to-secret', '~/x'],
    ...['out/to-secret', 'out/to-absent', 'out/to-private/d.txt', 'out/to-private/new/x'],
    ...['out/to-private/../secret.txt', 'out/loop', join(cwd, 'out-private/secret.txt')],
  ];
  const refusals = (use) =>
    Array(5).fill(
      `permission the script may not ${use} PATH Pass --${use} with an existing folder that holds it.`,
    );
  const before = treeOf(cwd);
  t.strictSame(
    jsonLines(runIn(cwd, GRANTS, outside).stdout),
    outside.flatMap(() => [...refusals('read'), ...refusals('write')]),
  );
  for (const readOnly of ['in/a.txt', 'out/to-input'])
    t.strictSame(jsonLines(runIn(cwd, GRANTS, [readOnly]).stdout).slice(5), refusals('write'));
  t.strictSame(treeOf(cwd), before);
});

t.test('a detour through the outside is the same whatever is there', async (t) => {
  const cwd = workspace(`for (const name of ['deep', 'secret.txt', 'absent'])
    await attempt(() => fs.existsSync('out-private/' + name + '/../../in/a.txt'));
    fs.mkdirSync('out-private/absent/../../out/made', { recursive: true });`);
  t.strictSame(jsonLines(runIn(cwd).stdout), [[true], [true], [true]]);
  t.strictSame(readdirSync(join(cwd, 'out-private')), ['deep', 'secret.txt']);
});

t.test('~ is the home folder, in a path and in a grant', async (t) => {
  const cwd = workspace(`fs.writeFileSync('~/out/home.txt', fs.readFileSync('~/in/a.txt'));
    await attempt(() => openDump('~/out-private/secret.txt'));`);
  t.equal(runIn(cwd, ['--read', '~/in', '--write', '~/out']).stdout, '"permission"\n');
  t.equal(readFileSync(join(cwd, 'out/home.txt'), 'utf8'), 'héllo\n');
});

t.test('hard links, FIFOs, odd names and sizes', async (t) => {
  const cwd = workspace(`for (const work of [
    () => fs.appendFileSync('out/hard', 'x'),
    () => fs.writeFileSync('out/hard', 'x'),
    () => fs.readFileSync('out/fifo'),
    () => fs.writeFileSync('out/fifo', 'x'),
    () => fs.appendFileSync('out/fifo', 'x'),
    () => fs.writeFileSync('out/fifo', 'x', { flag: 'wx' }),
    () => fs.writeFileSync('out/a\\0b', 'x'),
    () => fs.writeFileSync(1, 'x'),
    () => fs.mkdirSync('out' + '/a'.repeat(3000), { recursive: true }),
    () => fs.readFileSync('out/sub/deep/c.txt'),
    () => fs.writeFileSync('out/old.txt', new Uint8Array((64 << 20) + 1)),
    () => fs.writeFileSync('out/old.txt', { a: 1 }),
    () => fs.writeFileSync('out/old.txt', Promise.resolve('x')),
  ]) await attempt(work, (error) => error.message);`);
  linkSync(join(cwd, 'out-private/secret.txt'), join(cwd, 'out/hard'));
  run('mkfifo', [join(cwd, 'out/fifo')]);
  truncateSync(join(cwd, 'out/sub/deep/c.txt'), (64 << 20) + 1);
  t.strictSame(jsonLines(runIn(cwd).stdout), [
    'the script may not append to out/hard: it has hard links',
    [null],
    ...Array(3).fill('out/fifo is not a regular file'),
    "EEXIST: file already exists, open 'out/fifo'",
    'a path cannot hold a NUL',
    'a path must be a string',
    'a path has fewer than 4096 characters',
    'out/sub/deep/c.txt is over the limit of 64 MiB',
    'the data is over the limit of 64 MiB',
    'the data must be a string or bytes',
    'writeFile was given a promise: put "await" before it',
  ]);
  t.strictSame(
    ['out-private/secret.txt', 'out/hard', 'out/old.txt'].map((name) =>
      readFileSync(join(cwd, name), 'utf8'),
    ),
    ['secret', 'x', 'old\n'],
  );
});

t.test('what is missing is an error that names the line and what exists', async (t) => {
  const rest = 'For the rest, run with --trust.';
  const ofFs = `in the sandbox, node:fs has no "rmSync". It has readFileSync, writeFileSync, appendFileSync, readdirSync, mkdirSync, accessSync, statSync, existsSync, promises. ${rest}`;
  const fs = "import fs from 'fs'";
  for (const [first, second, message] of [
    ["import { rmSync } from 'node:fs'", "rmSync('x')", ofFs],
    ["import * as fs from 'node:fs'", "fs.rmSync('x')", ofFs],
    ["const fs = await import('node:fs')", "fs.rmSync('x')", ofFs],
    [
      fs,
      "fs.promises.rm('x')",
      `in the sandbox, node:fs/promises has no "rm". It has readFile, writeFile, appendFile, readdir, mkdir, access, stat. ${rest}`,
    ],
    [
      "import path from 'path'",
      "path.parse('x')",
      `in the sandbox, node:path has no "parse". It has join, resolve, basename, dirname, extname. ${rest}`,
    ],
    [
      fs,
      "print(fs.statSync('.').mode)",
      `in the sandbox, the result of stat has no "mode". It has size, mtimeMs, isFile, isDirectory. ${rest}`,
    ],
    [
      fs,
      "fs.writeFileSync('x', '', { mode: 0o600 })",
      'in the sandbox, writeFile has no option "mode". Its options are: encoding, flag.',
    ],
    [
      fs,
      "fs.writeFileSync('x', '', { flag: 'r+' })",
      'in the sandbox, "flag" must be one of: w, a, wx, ax',
    ],
    [
      fs,
      "fs.mkdirSync('x', 0o700)",
      'in the sandbox, mkdir takes no mode or other number. Its options are: recursive.',
    ],
    [fs, "await fs.promises.readFile('x')", "Error: ENOENT: no such file or directory, open 'x'"],
  ]) {
    const { status, stderr, cwd } = runScript(`${first};\n${second};`, ['--sim', '--write', '.']);
    t.strictSame(
      [status, stderr.replace(/(?<=:2):\d+/, ''), readdirSync(cwd)],
      [1, `mftsh: main.ts:2: ${message}\n`, ['main.ts']],
    );
  }
});

t.test('--dry-run stops at the first write, even if the script catches it', async (t) => {
  for (const call of ['writeFile', 'appendFile', 'mkdir']) {
    const cwd = workspace(`print(fs.readdirSync('in').length);
      await attempt(() => fs.promises.${call}('out/x', ${call === 'mkdir' ? '{}' : "'x'"}));
      fs.writeFileSync('out/y', 'y');`);
    const before = treeOf(cwd);
    const { status, stdout } = runIn(cwd, [...GRANTS, '--dry-run']);
    t.strictSame(
      [status, jsonLines(stdout), treeOf(cwd)],
      [0, [2, { dryRun: true, device: null, operation: `fs.${call}`, args: ['out/x'] }], before],
    );
  }
  t.equal(
    runScript(`${PRELUDE} fs.mkdirSync('x')`, ['--sim', '--write', '.', '--dry-run']).stdout,
    'Dry run: the first write would be fs.mkdir("x").\n',
  );
});

t.test('the example of the docs', async (t) => {
  const cwd = scratch({ 'heat.ts': blocksOf('scripts.md', 'ts')[1] });
  t.strictSame(run('bash', ['-ec', blocksOf('scripts.md', 'sh')[0]], { cwd }), {
    status: 0,
    stdout: '{"celsius":47,"tooHot":false}',
    stderr: '',
  });
});
