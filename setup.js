// Brings a checkout or an installed package up to date. It is plain JavaScript because it runs
// before any compiler is installed.
//   node setup.js          dependencies, addon and bundle, each only if stale
//   node setup.js build    the same, with the addon and the bundle rebuilt
//   node setup.js test     the same, and the test runner
//   node setup.js addon    the addon alone
import { spawnSync } from 'node:child_process';
import { readFileSync, readdirSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

const SOURCE_FOLDERS = ['shell', 'plugins', 'transports'];
/** The licences of the two libraries that every run needs, and that load faster from the bundle. */
const BUNDLED = { chalk: 'license', valibot: 'LICENSE.md' };
const ADDON_SOURCE = 'transports/native/addon.c';
const ADDON = 'transports/native/addon.node';

/** @type {(path: string) => number} */
const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** @type {(product: string, sources: string[]) => boolean} */
const isStale = (product, sources) => sources.some((path) => modified(path) > modified(product));

/** @type {(command: string, args: string[]) => boolean} */
const succeeds = (command, args) =>
  spawnSync(command, args, { stdio: ['ignore', 2, 2] }).status === 0;

/** @returns {void} */
function installDependencies() {
  if (!isStale('node_modules/.package-lock.json', ['package-lock.json'])) return;
  console.error('mftsh: installing dependencies');
  if (!succeeds('npm', ['ci', '--include=dev', '--no-audit', '--no-fund'])) process.exit(1);
}

/** @returns {void} */
function compileAddon() {
  const headers = createRequire(import.meta.url)('node-api-headers').include_dir;
  const partial = `${ADDON}.${process.pid}.node`;
  const flags = ['-O2', '-Wall', '-shared', '-fPIC', `-I${headers}`];
  if (succeeds(process.env.CC ?? 'cc', [...flags, '-o', partial, ADDON_SOURCE, '-lrt', '-ldl'])) {
    renameSync(partial, ADDON);
  } else {
    console.error('mftsh: the native addon did not compile; "mftsh doctor" lists what needs it');
  }
}

/** @returns {Promise<void>} */
async function bundle() {
  const { build } = await import('esbuild');
  const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
  rmSync('dist', { recursive: true, force: true });
  await build({
    entryPoints: {
      mftsh: 'shell/main.ts',
      library: 'shell/library.ts',
      plugin: 'plugins/contract/index.ts',
      'lab-server': 'transports/sim/exec/server.ts',
      'remote-link': 'transports/remote/link/worker.ts',
      'module-hooks': 'shell/extensions/module-hooks.ts',
      'write-typings': 'shell/write-typings.ts',
    },
    outdir: 'dist',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    external: Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies }).filter(
      (name) => !(name in BUNDLED),
    ),
    logLevel: 'warning',
  });
  await build({
    entryPoints: { guest: 'shell/script/guest/main.ts' },
    outdir: 'dist',
    bundle: true,
    globalName: 'guest',
    logLevel: 'warning',
  });
  if (!succeeds(process.execPath, ['dist/write-typings.js'])) process.exit(1);
  const licences = Object.entries(BUNDLED).map((parts) =>
    readFileSync(`node_modules/${parts.join('/')}`, 'utf8'),
  );
  writeFileSync('dist/BUNDLED-LICENSES.txt', licences.join('\n'));
}

/** @returns {void} */
function emitContractTypes() {
  if (!succeeds('npx', ['tsc', '-p', 'plugins/contract'])) process.exit(1);
}

/**
 * tap notices a changed plugin list only after it has chosen its loaders.
 * @returns {void}
 */
function prepareTap() {
  const stamp = 'node_modules/.tap-built';
  if (!isStale(stamp, ['.taprc', 'node_modules/.package-lock.json'])) return;
  if (!succeeds('npx', ['tap', 'build'])) process.exit(1);
  writeFileSync(stamp, '');
}

/** @returns {string[]} */
function sourceFiles() {
  return SOURCE_FOLDERS.flatMap((folder) =>
    readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((name) => `${folder}/${name}`),
  );
}

process.chdir(fileURLToPath(new URL('.', import.meta.url)));
const mode = process.argv[2];
if (mode === 'addon') {
  compileAddon();
} else {
  if (mode !== 'build' || modified('node_modules/esbuild') === 0) installDependencies();
  if (mode === 'build' || isStale(ADDON, [ADDON_SOURCE])) compileAddon();
  if (mode === 'build' || isStale('dist/mftsh.js', [...sourceFiles(), 'setup.js'])) await bundle();
  if (mode === 'test') prepareTap();
  if (mode === 'build' || (mode === 'test' && modified('dist/types') === 0)) emitContractTypes();
}
