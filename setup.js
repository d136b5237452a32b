// Brings a checkout or an installed package up to date. It is plain JavaScript because it runs
// before any compiler is installed.
//   node setup.js          dependencies, addon and bundle, each only if stale
//   node setup.js build    the bundle and its typings, as they are published
//   node setup.js test     as the first, and the test runner
//   node setup.js install  what depends on the machine: the addon and the code caches
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

const SOURCE_FOLDERS = ['shell', 'plugins', 'transports'];
const ADDON_SOURCE = 'transports/native/addon.c';
const ADDON = 'transports/native/addon.node';
/** Under `npm install -g`, a nested npm would be global too. */
const HERE = ['--global=false', '--include=dev', '--no-audit', '--no-fund'];

/** @type {(path: string) => number} */
const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** @type {(product: string, sources: string[]) => boolean} */
const isStale = (product, sources) => sources.some((path) => modified(path) > modified(product));

/** @type {(command: string, args: string[]) => boolean} */
const succeeds = (command, args) =>
  spawnSync(command, args, {
    stdio: ['ignore', 2, 2],
    env: { ...process.env, MFTSH_SETTING_UP: '1', npm_config_allow_scripts: undefined },
  }).status === 0;

/** @returns {void} */
function installDependencies() {
  if (!isStale('node_modules/.package-lock.json', ['package-lock.json'])) return;
  console.error('mftsh: installing dependencies');
  if (!succeeds('npm', ['ci', ...HERE])) process.exit(1);
}

/** @returns {void} */
function compileAddon() {
  const headers = createRequire(import.meta.url)('node-api-headers').include_dir;
  const partial = `${ADDON}.${process.pid}.node`;
  const flags = ['-O2', '-Wall', '-shared', '-fPIC', `-I${headers}`];
  if (succeeds(process.env.CC ?? 'cc', [...flags, '-o', partial, ADDON_SOURCE, '-lrt', '-ldl'])) {
    renameSync(partial, ADDON);
  } else {
    rmSync(partial, { force: true });
    console.error('mftsh: the native addon did not compile; "mftsh doctor" lists what needs it');
  }
}

/** @returns {Promise<void>} */
async function bundle() {
  // Half a build, as on a full disk, would pass for an up-to-date one.
  const discard = () => rmSync('dist', { recursive: true, force: true });
  process.on('exit', discard);
  await (await import('./shell/build/bundle.js')).bundle();
  if (!succeeds(process.execPath, ['dist/write-generated.mjs'])) process.exit(1);
  rmSync('dist/write-generated.mjs');
  process.off('exit', discard);
}

/** @returns {void} */
function writeCodeCaches() {
  if (existsSync('dist/write-caches.js')) succeeds(process.execPath, ['dist/write-caches.js']);
}

/** @returns {void} */
function emitContractTypes() {
  const compiler = 'node_modules/typescript/bin/tsc';
  // Checking is the job of `npm run lint`, and takes most of the time.
  const args = [compiler, '-p', 'plugins/contract', '--noCheck'];
  if (succeeds(process.execPath, args)) return;
  rmSync('dist/types/plugins', { recursive: true, force: true });
  process.exit(1);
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

/** @returns {Promise<void>} */
async function update() {
  installDependencies();
  if (isStale(ADDON, [ADDON_SOURCE])) compileAddon();
  if (isStale('dist/mftsh.js', [...sourceFiles(), 'setup.js', 'docs/shell.md'])) await bundle();
  if (!existsSync('dist/cache')) writeCodeCaches();
}

/** @returns {Promise<void>} */
async function build() {
  if (isClone) {
    const clone = await import('./shell/build/git-install.js');
    clone.undoGlobalLink();
    clone.keepOnlyBuildTools();
    if (!succeeds('npm', ['install', '--ignore-scripts', ...HERE])) process.exit(1);
  } else if (!existsSync('node_modules/esbuild')) {
    installDependencies();
  }
  await bundle();
  emitContractTypes();
  if (!isClone) await update();
}

process.chdir(fileURLToPath(new URL('.', import.meta.url)));
const mode = process.argv[2];
/** To install from a git URL, npm makes a clone, installs in it, prepares it, packs it and drops it. */
const isClone = /\/git-clone\w+$/.test(process.cwd());
/** npm runs our scripts as part of each install, also of one that only fetches our build tools. */
const isNested =
  process.env.MFTSH_SETTING_UP !== undefined ||
  (isClone && process.env._PACOTE_NO_PREPARE_ !== undefined);

if (isNested) {
  // Whoever started that install goes on to build.
} else if (mode === 'install') {
  compileAddon();
  writeCodeCaches();
} else if (mode === 'build') {
  await build();
} else {
  await update();
  if (mode === 'test') prepareTap();
  if (mode === 'test' && !existsSync('dist/types/plugins')) emitContractTypes();
}
