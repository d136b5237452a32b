// What makes the start quick. The times themselves are in test/bench/start.bench.js.
import { cpSync, readFileSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { BUILT_IN_PLUGINS } from '../../plugins/built-in.ts';
import * as contract from '../../plugins/contract/index.ts';
import { Catalog } from '../../plugins/runtime/catalog.ts';
import { Session } from '../../plugins/runtime/session.ts';
import { PLUGIN_OF_TOOLS } from '../../shell/start/catalog.ts';
import { Lab, simTransport } from '../../transports/sim/transport.ts';
import { needs, program } from '../support/needs.js';
import { MFTSH, ROOT, fixture, scratch, scratchFile } from '../support/paths.js';
import { mftsh, run } from '../support/run.js';

const SPY = scratchFile(
  'spy.cjs',
  `const vm = require('node:vm'), { Script } = vm;
  let rejected;
  vm.Script = function (source, options) {
    const script = new Script(source, options);
    if (options.cachedData) rejected = script.cachedDataRejected;
    return script;
  };
  process.on('exit', () => {
    const core = require(process.argv[1]);
    const modules = [...core.loaded.keys()].map((each) => core.sourceOf(each).split(/\\s/)[1]);
    const seen = { rejected, modules, ofNode: process.moduleLoadList };
    require('node:fs').writeSync(2, JSON.stringify(seen));
  });`,
);

t.test('a tool runs its own plugin alone, from the cache, without streams', async (t) => {
  // The simulator needs crypto for the digest of a default image.
  const card = 'sim:cx5,fault=no-flash';
  const { stdout, stderr } = run('node', ['-r', SPY, MFTSH, 'mcra', card, '0xf0014']);
  const { rejected, modules, ofNode } = JSON.parse(stderr);
  t.equal(stdout, '0x0000020d\n');
  t.equal(rejected, false);
  const folders = new Set(modules.flatMap((path) => /^plugins\/(.*?)\//.exec(path)?.[1] ?? []));
  t.strictSame([...folders].sort(), ['contract', 'mcra', 'runtime']);
  t.strictSame(
    ofNode.filter((name) => / (stream|net|crypto|zlib|perf_hooks)$/.test(name)),
    [],
  );
});

t.test('each shortcut leads to the plugin of its tools', async (t) => {
  for (const [tools, plugin] of PLUGIN_OF_TOOLS) {
    const catalog = new Catalog([plugin()]);
    t.strictSame(
      tools.filter((name) => !catalog.command(name)),
      [],
      plugin().name,
    );
  }
});

t.test('the other plugins load when a tool misses something of theirs', async (t) => {
  const started = () => {
    const first = BUILT_IN_PLUGINS.filter(({ name }) => name === 'mstdump');
    return new Session(new Catalog(first, () => BUILT_IN_PLUGINS), [
      simTransport(new Lab(), false),
    ]);
  };
  const session = started();
  const device = await Promise.resolve(session.open('sim:cx5'));
  t.equal(session.catalog.isComplete, false, 'not for an await');
  t.equal(device.temp.read(), 47, 'an object');
  t.equal(device.temp, device.temp);
  t.equal(device.absent, undefined);
  t.throws(() => device.cr.write(0x1000, 1), { code: 'permission' });
  const saved = fixture('snapshot-v1.mftsnap');
  t.type(started().open('sim:cx5').dump.snapshot, 'function', 'an operation of a shared object');
  t.equal(started().open(saved).info.access, 'dump', 'a transport');
  t.equal(started().openWith('openDump', [saved]).info.access, 'dump', 'an opener');
});

t.test('a plugin sees the whole contract, and shares it with the program', async (t) => {
  const cwd = scratch({
    'a.js': `import * as imported from 'mftsh/plugin';
      export default (given) => (Object.assign(globalThis, { imported, given }), { name: 'a' });`,
  });
  const code = '[Object.keys(imported), given === imported, imported.MftshError === MftshError]';
  const { stdout } = mftsh(['--plugin', 'a.js', '--json', '-e', code], { cwd });
  t.strictSame(JSON.parse(stdout), [Object.keys(contract).sort(), true, true]);
});

t.test('a cache that is cut short, or from another V8, costs only time', async (t) => {
  const copy = scratch();
  cpSync(join(ROOT, 'dist'), join(copy, 'dist'), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  const folder = join(copy, 'dist/cache');
  const path = join(
    folder,
    readdirSync(folder).find((name) => name.startsWith('mcra-')),
  );
  const whole = readFileSync(path);
  const codeStart = 4 + whole.readUInt32LE();
  const foreign = Buffer.from(whole).fill(0x55, codeStart + 4, codeStart + 8);
  for (const bytes of [
    foreign,
    ...[0, 1000, codeStart + 1000].map((end) => whole.subarray(0, end)),
  ]) {
    writeFileSync(path, bytes);
    const seen = run('node', [join(copy, 'dist/mftsh.js'), 'mcra', 'sim:cx5', '0xf0014']);
    t.strictSame(seen, { status: 0, stdout: '0x0000020d\n', stderr: '' }, `${bytes.length} bytes`);
  }
});

t.test(
  'a tool loses nothing to a slow reader of a pipe that does not block',
  needs(program('python3', 'python3')),
  async (t) => {
    const list = scratchFile('list.csv', '0x1000,20000,\n');
    const unblock =
      'import os, sys; os.set_blocking(1, False); os.execvp(sys.argv[1], sys.argv[1:])';
    const dump = `python3 -c '${unblock}' mftsh mstdump sim:cx5 --list ${list}`;
    const { stdout } = run('sh', ['-c', `${dump} | while read -r line; do echo "$line"; done`]);
    t.equal(stdout, mftsh(['mstdump', 'sim:cx5', '--list', list]).stdout);
    t.ok(stdout.split('\n').length > 20_000);
  },
);
