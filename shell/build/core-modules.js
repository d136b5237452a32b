// Makes dist/core.js: each module as a function of its own, in the form that start/core.ts runs.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { build } from 'esbuild';

/** @typedef {import('esbuild').BuildOptions} Options */
/** @typedef {import('esbuild').Metafile['inputs']} Graph */

const ENTRIES = {
  cli: 'shell/cli.ts',
  library: 'shell/library.ts',
  contract: 'plugins/contract/index.ts',
};
const HEAD =
  '(function (EXPORTS, require, NAMESPACE, NATIVE_IMPORT, NOW, BUNDLE_FOLDER, CORE_PATH) {"use strict";';

/** @type {import('esbuild').Plugin} */
const quickTtyForChalk = {
  name: 'quick-tty',
  setup: ({ onResolve }) =>
    onResolve({ filter: /^node:tty$/ }, ({ importer }) =>
      importer.includes('/chalk/') ? { path: resolve('shell/start/quick-tty.ts') } : null,
    ),
};

/**
 * Compiles each file to CommonJS. An import of another of them becomes `require("#NUMBER")`.
 * @type {(graph: Graph, options: Options) => Promise<string[]>}
 */
async function compileEach(graph, options) {
  const paths = Object.keys(graph);
  const importsOf = new Map(paths.map((path) => [resolve(path), graph[path]?.imports ?? []]));
  /** @type {import('esbuild').Plugin} */
  const numbered = {
    name: 'numbered-imports',
    setup: ({ onResolve }) =>
      onResolve({ filter: /./ }, ({ kind, path, importer }) => {
        if (kind === 'entry-point') return null;
        const found = importsOf.get(importer)?.find(({ original }) => original === path);
        const number = paths.indexOf(found?.path ?? '');
        return { path: number === -1 ? path : `#${number}`, external: true };
      }),
  };
  const { outputFiles = [] } = await build({
    ...options,
    entryPoints: paths.map((path, number) => ({ in: resolve(path), out: `${number}` })),
    plugins: [numbered],
  });
  const texts = new Map(outputFiles.map(({ path, text }) => [path, text]));
  return paths.map((_, number) => texts.get(resolve(`dist/${number}.js`)) ?? '');
}

/**
 * valibot is one large file, of which every run would pay for the whole.
 * @type {(modules: string[], options: Options) => Promise<string>}
 */
async function usedPartOfValibot(modules, options) {
  const users = modules.filter((code) => /^var v = __toESM/m.test(code)).join('');
  const names = new Set(users.match(/(?<=(?<![\w.])v\.|\.\.\.v\.)\w+/g));
  const contents = `export { ${[...names].join(', ')} } from 'valibot';`;
  const { outputFiles = [] } = await build({ ...options, stdin: { contents, resolveDir: '.' } });
  return outputFiles[0]?.text ?? '';
}

/** @type {(modules: string[], number: number) => string[]} */
function exportsOf(modules, number) {
  const code = modules[number] ?? '';
  const own = /^__export\(.*?^\}\);/ms.exec(code)?.[0].match(/(?<=^ {2})[\w$]+/gm) ?? [];
  const stars = [...code.matchAll(/^__reExport\(\w+, require\("#(\d+)"/gm)];
  return [...own, ...stars.flatMap(([, from]) => exportsOf(modules, Number(from)))];
}

/**
 * esbuild's helpers copy every export at once, and so would run every module. They are cut out.
 * @type {(modules: string[], number: number, path: string) => string}
 */
function asFunction(modules, number, path) {
  const code = modules[number] ?? '';
  /** @type {(from: string) => string} */
  const starred = (from) =>
    `for (const name of ${JSON.stringify(exportsOf(modules, Number(from)))}) EXPORTS[name] ??= ${from};`;
  const body = code
    .slice(code.search(/^\/\/ \S+$|$(?![^])/m))
    .replace(/^(\/\/ .*|var \w+_exports = \{\};|module\.exports = __toCommonJS.*)\n/gm, '')
    .replace(/^\/\/ Annotate.*|^0 && \(module\.exports = \{.*/ms, '')
    .replace(/^__export\(\w+,/m, 'Object.assign(EXPORTS,')
    .replace(/^__reExport\(\w+, require\("#(\d+)"\).*/gm, (_, from) => starred(from))
    .replace(/(?<!var (?:import_\w+|v) = )__toESM\(require\("#(\d+)"\)(, 1)?\)/g, 'NAMESPACE($1)')
    .replace(/__toESM\((require\("[^"]+"\))(, 1)?\)/g, '$1')
    .replace(/\brequire\("#(\d+)"\)/g, 'require($1)');
  // An importer keeps the first value that it sees, so an export must never change.
  const unsupported =
    /^export (let|var) \w+/m.exec(readFileSync(path, 'utf8')) ??
    /\b__(to[A-Z]\w+|[a-z]+[A-Z]\w+|export)\(|^require\(.*/m.exec(body);
  if (unsupported) throw new Error(`${path} cannot be loaded lazily, because of ${unsupported[0]}`);
  // The core is read as Latin-1, which is the quickest, but esbuild leaves patterns as typed.
  return `// ${path}\n${HEAD}\n${body}})\n`.replace(
    /[\u0080-\uffff]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** @type {(base: Options) => Promise<{ text: string, layout: object, paths: string[] }>} */
export async function coreModules(base) {
  /** @type {Options} */
  const options = {
    ...base,
    write: false,
    supported: { 'dynamic-import': false },
    // `createRequire` takes a path as well as a URL.
    define: { 'import.meta.url': 'CORE_PATH', 'performance.now': 'NOW' },
  };
  const entryPoints = Object.values(ENTRIES);
  const whole = await build({
    ...options,
    entryPoints,
    metafile: true,
    plugins: [quickTtyForChalk],
  });
  const paths = Object.keys(whole.metafile.inputs);
  const modules = await compileEach(whole.metafile.inputs, options);
  const valibot = paths.findIndex((path) => path.includes('node_modules/valibot/'));
  modules[valibot] = await usedPartOfValibot(modules, options);

  const starts = [0];
  let text = '';
  for (const [number, path] of paths.entries()) {
    text += asFunction(modules, number, path);
    starts.push(text.length);
  }
  const entries = Object.entries(ENTRIES).map(([name, path]) => [name, paths.indexOf(path)]);
  return { text, paths, layout: { starts, entries: Object.fromEntries(entries) } };
}
