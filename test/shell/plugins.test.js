import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { pageText } from '../support/docs.js';
import { needs, root } from '../support/needs.js';
import { ROOT, scratch } from '../support/paths.js';
import { follow, stepsOf } from '../support/recipe.js';
import { jsonLines, mftsh, run } from '../support/run.js';
import { savedAs } from '../support/saved-as.js';

const answering = (name) => `export default ({ call }) => ({ name: '${name}', objects: { ${name}: {
  summary: '', operations: { get: call({ summary: 'Answers.', parameters: [], returns: 'string',
  permission: null, example: '', run: () => '${name}' }) } } } });`;

const inConfig = (files) => ({ env: { XDG_CONFIG_HOME: scratch(files) } });

t.test('from a flag, the config folder and a package, and never the current folder', async (t) => {
  const cwd = scratch({
    'flag.ts': `const n: number = 1; ${answering('flag')}`,
    'plugins/stray.js': answering('stray'),
    'node_modules/mftsh-local/index.js': answering('local'),
  });
  const config = inConfig({
    'mftsh/plugins/a.js': answering('folder'),
    'mftsh/settings.toml': 'plugins = ["mftsh-pack", "mftsh-local"]',
    'mftsh/node_modules/mftsh-pack/package.json': '{ "type": "module", "exports": "./main.js" }',
    'mftsh/node_modules/mftsh-pack/main.js': answering('pack'),
  });
  const code = "['flag', 'folder', 'pack', 'stray', 'local'].map((name) => dev[name]?.get())";
  const { stdout, stderr } = mftsh(['--sim', '--json', '--plugin', 'flag.ts', '-e', code], {
    cwd,
    ...config,
  });
  t.strictSame(JSON.parse(stdout), ['flag', 'folder', 'pack', null, null]);
  t.match(stderr, /plugin mftsh-local is not loaded: the package is installed neither/);
});

t.test('settings as editors save them', async (t) => {
  for (const [how, bytes] of Object.entries(savedAs('# mine\nplugins = ["absent"]\n'))) {
    const { stdout } = mftsh(['--json', 'plugins'], inConfig({ 'mftsh/settings.toml': bytes }));
    t.equal(JSON.parse(stdout).at(-1).source, 'absent', how);
  }
});

t.test('a broken plugin is listed with its reason, and harms nothing else', async (t) => {
  const config = inConfig({
    'mftsh/settings.toml': 'plugin = []',
    'mftsh/plugins/a.js': 'export default {',
    'mftsh/plugins/b.js': 'throw new Error("no licence")',
    'mftsh/plugins/c.js': 'export default { name: "c", commands: [{ name: "c" }] }',
    'mftsh/plugins/d.js': answering('cr').replace('get:', 'read:'),
    'mftsh/plugins/e.js': answering('good'),
    'mftsh/plugins/f.js': `const fail = () => { throw new Error('down') };
      export default { name: 'f', views: { 'dev.good.get': fail },
        transports: [{ name: 'f', list: fail, resolve: fail, open: fail }] }`,
  });
  const listed = mftsh(['--json', 'plugins'], config);
  t.equal(listed.status, 1);
  t.match(
    JSON.parse(listed.stdout).filter(({ source }) => source !== 'built in'),
    [
      { reason: /plugin: there is no such key/ },
      { state: 'broken', reason: /Unexpected end/ },
      { reason: 'no licence' },
      { reason: /^commands.0.summary/ },
      { reason: /redefines dev.cr.read/ },
      { name: 'good', state: 'loaded' },
      { name: 'f', state: 'loaded' },
    ],
  );
  t.has(mftsh(['--sim', '-e', 'print(dev.cr.read(0xf0014)), dev.good.get()'], config), {
    status: 0,
    stdout: '0x0000020d\ngood\n',
  });
  t.match(mftsh(['plugins']).stdout, /A plugin is trusted code/);
});

t.test('as root, what others can write is refused', needs(root), async (t) => {
  for (const open of ['sub/main.js', 'sub', 'helper.js']) {
    const cwd = scratch({
      'sub/main.js': `import '../helper.js'; ${answering('a')}`,
      'helper.js': 'console.log("ran")',
    });
    chmodSync(join(cwd, open), 0o777);
    const { stdout } = mftsh(['--json', '--plugin', 'sub/main.js', 'plugins'], { cwd });
    t.match(JSON.parse(stdout).at(-1).reason, `${open} is writable by others`);
  }
});

t.test('a transport, and back ends for a chip with no public mechanism', async (t) => {
  const cwd = scratch({
    'p.js': `import { CHIPS } from 'mftsh/plugin';
      const identity = { chip: CHIPS.find(({ key }) => key === 'cx3'), hardwareId: 1, revision: 0, recovery: false };
      const cr = { addressLimit: 64, read: (address) => address + 1 };
      export default {
        name: 'bench',
        transports: [{ name: 'jtag', list: () => [], resolve: (name) => name === 'jtag:0' ? name : undefined,
          open: (name) => ({ name, access: 'jtag', identity, pciAddress: null, capabilities: { cr }, close() {} }) }],
        backends: [{ chips: ['cx3'],
          thermalSensor: (context) => context.need('cr').read(40),
          traceSource: (context, { mask }) => ({
            read: () => [{ message: 'mask ' + mask }], close: () => console.error('closed') }) }],
      };`,
    's.js':
      'print(dev.temp.read()); for await (const e of dev.trace.stream({ mask: 5, count: 1 })) print(e.message)',
  });
  const { stdout, stderr } = mftsh(['--json', '--plugin', 'p.js', 'run', '-d', 'jtag:0', 's.js'], {
    cwd,
  });
  t.strictSame([jsonLines(stdout), stderr], [[41, 'mask 5'], 'closed\n']);
  t.equal(mftsh(['--plugin', 'p.js', 'mget_temp', '-d', 'jtag:0'], { cwd }).stdout, '41\n');
  t.match(
    mftsh(['--plugin', 'p.js', 'mget_temp', '-d', 'sim:cx3pro'], { cwd }).stderr,
    /refuses MTMP/,
  );
});

t.test('the examples of docs/plugins.md', async (t) => {
  await follow(t, stepsOf(pageText('plugins.md')));
});

t.test('the examples of docs/transports-and-back-ends.md', async (t) => {
  const cwd = await follow(t, stepsOf(pageText('transports-and-back-ends.md')));

  const polling = (equals) => {
    const code = `dev.cr.batch([{ poll: 0xf0014, mask: 0xff, equals: ${equals}, timeoutMs: 5 }])`;
    return mftsh(['--json', '--plugin', 'probe.mjs', '-d', 'probe:0', '-e', code], { cwd });
  };
  t.strictSame(JSON.parse(polling(0x0d).stdout), [0x20d], 'the probe polls');
  t.match(polling(0x0e).stderr, /"code":"timeout"/);

  const flags = '--noEmit --strict --noImplicitAny false --allowJs --checkJs --module nodenext';
  const types = ['--types', 'node', '--typeRoots', join(ROOT, 'node_modules/@types')];
  const args = [...flags.split(' '), ...types, '--skipLibCheck', 'probe.mjs', 'sensor.mjs'];
  const { status, stdout } = run(join(ROOT, 'node_modules/.bin/tsc'), args, { cwd });
  t.strictSame({ status, stdout }, { status: 0, stdout: '' }, 'both fit the types of the contract');
});
