// Makes dist/ from the source. It is plain JavaScript because it is what runs the compiler.
import { chmodSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { coreModules } from './core-modules.js';

/** @typedef {import('esbuild').BuildOptions} Options */

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const installed = Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies });

/** @type {Options} */
const SHARED = { outdir: 'dist', bundle: true, logLevel: 'warning' };

/** @type {Options} Every run needs valibot, which is installed only for the sake of its types. */
const COMMON_JS = {
  ...SHARED,
  platform: 'node',
  target: 'node20',
  format: 'cjs',
  external: installed.filter((name) => name !== 'valibot'),
};

/** @type {Options} ink is hundreds of files, which Node is slow to load one by one. */
const INK_VIEWS = {
  ...SHARED,
  platform: 'node',
  target: 'node20',
  format: 'esm',
  entryPoints: {
    canvas: 'shell/screens/canvas.tsx',
    'progress-bar': 'shell/render/progress-bar.tsx',
  },
  splitting: true,
  chunkNames: 'ink-[hash]',
  outExtension: { '.js': '.mjs' },
  minify: true,
  // ink loads it only to be debugged.
  external: ['*/devtools.js'],
  alias: { 'string-width': './shell/screens/quick-width.ts' },
  // Given `fetch`, yoga loads Node's whole HTTP client to decode its own inline WebAssembly.
  define: { 'process.env.NODE_ENV': '"production"', fetch: 'undefined' },
  // For the CommonJS packages among them, which require Node's modules.
  banner: {
    js: "const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);",
  },
};

/** @type {(layout: object) => Options[]} What runs beside the core, or on another thread. */
const otherBundles = (layout) => [
  {
    ...COMMON_JS,
    entryPoints: { mftsh: 'shell/start/launch.ts' },
    banner: { js: '#!/usr/bin/env node\n"use strict";' },
    define: { LAYOUT: JSON.stringify(layout) },
    logOverride: { 'commonjs-variable-in-esm': 'silent' },
  },
  {
    ...COMMON_JS,
    entryPoints: {
      'lab-server': 'transports/sim/exec/server.ts',
      'remote-link': 'transports/remote/link/worker.ts',
      'write-caches': 'shell/build/write-caches.ts',
    },
    banner: { js: '"use strict";' },
    define: {
      LAYOUT: JSON.stringify(layout),
      BUNDLE_FOLDER: '__dirname',
      'import.meta.url': '__filename',
    },
  },
  {
    ...COMMON_JS,
    format: 'esm',
    entryPoints: {
      'module-hooks': 'shell/extensions/module-hooks.ts',
      'write-generated': 'shell/build/write-generated.ts',
    },
    outExtension: { '.js': '.mjs' },
    define: { BUNDLE_FOLDER: 'import.meta.dirname' },
  },
  INK_VIEWS,
  { ...SHARED, entryPoints: { guest: 'shell/script/guest/main.ts' }, globalName: 'guest' },
];

/** @type {(inputs: string[]) => string} */
function licencesOf(inputs) {
  const folders = inputs.flatMap(
    (path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
  );
  const licences = [...new Set(folders)].sort().map((folder) => {
    const { name, version } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
    // yoga-layout has no such file. Its sources name the same holder and licence as React's.
    const home = name === 'yoga-layout' ? 'node_modules/react' : folder;
    const file = readdirSync(home).find((each) => /^licen[cs]e/i.test(each));
    if (file === undefined) throw new Error(`${name} is bundled, but has no licence file`);
    return `== ${name} ${version} ==\n\n${readFileSync(`${home}/${file}`, 'utf8')}`;
  });
  return licences.join('\n');
}

/** @returns {Promise<void>} */
export async function bundle() {
  rmSync('dist', { recursive: true, force: true });
  const { text, layout, paths } = await coreModules(COMMON_JS);
  const results = await Promise.all(
    otherBundles(layout).map((options) => build({ ...options, metafile: true })),
  );
  chmodSync('dist/mftsh.js', 0o755);
  writeFileSync('dist/core.js', text);
  writeFileSync('dist/package.json', '{ "type": "commonjs" }\n');
  const inputs = results.flatMap(({ metafile }) => Object.keys(metafile.inputs));
  writeFileSync('dist/BUNDLED-LICENSES.txt', licencesOf([...paths, ...inputs]));
}
