import { readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { scratch } from '../../support/paths.js';
import { jsonLines, mftsh } from '../../support/run.js';
import { keptCard, runScript } from '../../support/script.js';

const ATTEMPT = `const attempt = async (work) => {
  try { print(await work() ?? 'done') } catch (error) { print(error.code ?? error.name) }
};`;

t.test('nothing of Node is in reach', async (t) => {
  const { stdout } = runScript(
    `const names = ['process', 'require', 'fetch', 'Buffer', 'WebAssembly', 'hostLink', '$0'];
    const makers = [print, dev.cr.read, dev.allow].map((each) => each.constructor);
    print(names.filter((name) => makers.some((make) => make('return typeof ' + name)() !== 'undefined')));`,
    ['--sim', '--json'],
  );
  t.equal(stdout, '[]\n');
  t.match(
    runScript("import net from 'node:net'; print(net)").stderr,
    /imports only files and mftsh, node:fs, node:fs\/promises, node:path, not "node:net"/,
  );
});

t.test('permissions and devices are only those given', async (t) => {
  const source = `${ATTEMPT}
    await attempt(() => dev.cr.write(0x1000, 1));
    await attempt(() => dev.allow('write'));
    await attempt(() => dev.allow('flash'));
    await attempt(() => open('sim:cx3pro').name);
    await attempt(() => open('sim:cx5,flash=/etc/hostname').name);
    print(devices.length);`;
  const outcome = (...flags) => jsonLines(runScript(source, ['--json', ...flags]).stdout);
  t.strictSame(outcome('-d', 'sim:cx5'), [...Array(5).fill('permission'), 1]);
  t.strictSame(outcome('-d', 'sim:cx5', '-d', 'sim:cx3pro', '--allow', 'write'), [
    ...['done', ['write'], 'permission', 'sim:cx3pro', 'permission', 2],
  ]);
});

t.test('paths and imports stay inside the folders named', async (t) => {
  const root = scratch({
    'job/main.ts': `${ATTEMPT}
      for (const list of args) await attempt(async () => (await dev.dump.cr({ list }))[0].values);`,
    'job/near.ts': "import '../data/ok.ts'",
    'job/far.ts': "import '../data/link/secret.ts'",
    'data/list.csv': '0xf0014,1,\n',
    'data/ok.ts': 'print("imported")',
    'data-private/list.csv': '0xf0014,1,\n',
    'data-private/deep/secret.ts': 'print("secret")',
  });
  symlinkSync('../data-private/deep', join(root, 'data/link'));
  symlinkSync('../data-private/list.csv', join(root, 'data/alias.csv'));
  const run = (...args) => mftsh(['run', '--sim', '--json', ...args], { cwd: root });
  const outside = [
    'data-private/list.csv',
    'data/../data-private/list.csv',
    'data/alias.csv',
    'data/link/../list.csv',
    'data-private/absent.csv',
  ];
  t.strictSame(
    jsonLines(run('--read', 'data', 'job/main.ts', 'data/list.csv', ...outside).stdout),
    [[0x20d], ...outside.map(() => 'permission')],
  );
  t.equal(run('job/main.ts', 'data/list.csv').stdout, '"permission"\n');
  t.match(run('job/near.ts').stderr, /is outside the script's folder/);
  t.equal(run('--read', 'data', 'job/near.ts').stdout, '"imported"\n');
  t.match(run('--read', 'data', 'job/far.ts'), { status: 1, stdout: /^$/, stderr: /is outside/ });
});

t.test('--dry-run prints the first write and stops, even if the script catches it', async (t) => {
  for (const extra of [[], ['--trust']]) {
    const card = keptCard();
    const source = `print(dev.temp.read());
      try { dev.cr.write(0x1000, 0xcafe) } catch {}
      dev.cr.write(0x1004, 1); print('after')`;
    const { status, stdout } = runScript(source, ['-d', card.name, '--dry-run', ...extra]);
    t.equal(status, 0);
    t.equal(
      stdout,
      `47 °C\nDry run: the first write would be dev.cr.write(0x1000, 0xcafe) on ${card.name}.\n`,
    );
    t.strictSame(
      card.state().cr.filter(([address]) => address >> 4 === 0x100),
      [],
    );
  }
  const tracing = runScript('for await (const e of dev.trace.stream({ mask: 1 }));', [
    '--sim',
    '--dry-run',
  ]);
  t.match(tracing.stdout, /would be dev.trace.stream\(\{ mask: 0x1 \}\)/);
});

t.test('captures, dumps and saved files stay inside the folders too', async (t) => {
  const [inside, outside] = [scratch(), scratch({ 'a.txt': '0x00000000 0x00000001\n' })];
  const source = `${ATTEMPT}
    const [inside, outside] = args;
    await attempt(() => openDump(outside + '/a.txt').name);
    await attempt(() => openTrace([outside + '/a.txt']).name);
    await attempt(() => dev.trace.capture(outside + '/t', { count: 1 }));
    await attempt(() => dev.trace.capture(inside + '/t', { start: '/a/', dump: outside + '/d' }));
    await attempt(() => dev.trace.capture(inside + '/t', { cards: [{ name: 'sim:cx4' }] }));
    await dev.trace.capture(inside + '/t', { cards: [open('sim:cx7')], count: 2 });
    for await (const event of openTrace(inside + '/t').trace.stream()) print(event.pciAddress);`;
  const { stdout } = runScript(source, ['--sim', '--json', '--write', inside], [inside, outside]);
  t.strictSame(jsonLines(stdout), [
    ...Array(4).fill('permission'),
    'bad-argument',
    '0000:03:00.0',
    '0000:06:00.0',
  ]);
  t.strictSame(readdirSync(outside), ['a.txt']);
});
