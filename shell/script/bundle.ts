// Turns a script and its imports into one piece of JavaScript that knows where it came from.
import { realpathSync, statSync } from 'node:fs';
import { SourceMap, type SourceMapPayload } from 'node:module';
import { dirname, extname, isAbsolute, relative } from 'node:path';
import { type BuildFailure, type Loader, type Plugin, build, stop } from 'esbuild';
import { MftshError } from '../../plugins/contract/index.js';
import { readUserSource } from '../../transports/file/read-file.js';
import { messageOf } from '../../transports/core/errors.js';
import { type Rendered, offsetOf, positionOf } from '../code/edits.js';
import { withChecks } from '../code/script-checks.js';
import { spellingsOf } from '../code/spellings.js';
import type { OperationNames } from '../code/uses.js';
import { pathInside } from './folders.js';
import { NODE_MODULES } from './protocol.js';
import type { Whereabouts } from './script-error.js';
import { MAX_SOURCE_BYTES, SCRIPT_MODULE } from './script-module.js';

export const BUNDLE_NAME = 'mftsh-script';
/** Outside esbuild's "file" namespace it reads nothing by itself: no globs, maps or tsconfig. */
const NAMESPACE = 'user';
/** The parameter in which the guest hands its `NODE_MODULES` to the bundle. */
const MODULES_PARAMETER = '__nodeModules';
const MOST_FILES = 1000;
const LOADERS: Partial<Record<string, Loader>> = {
  '.js': 'js',
  '.mjs': 'js',
  '.ts': 'ts',
  '.mts': 'ts',
  '.json': 'json',
};

export interface Bundle {
  /** An expression for an async function, which takes the guest's modules. */
  readonly code: string;
  /** The innermost place in a stack trace that is in the user's files. */
  locate(stack: string): Omit<Whereabouts, 'catalog'> | undefined;
}

export function displayPath(path: string): string {
  const near = relative(process.cwd(), path);
  return near.startsWith('..') ? path : near;
}

function findImport(specifier: string, importer: string, folders: readonly string[]): string {
  if (!isAbsolute(specifier) && !/^\.\.?\//.test(specifier)) {
    const modules = ['mftsh', ...NODE_MODULES.map((name) => `node:${name}`)].join(', ');
    throw new Error(
      `a sandboxed script imports only files and ${modules}, not "${specifier}" (see --trust)`,
    );
  }
  const path = isAbsolute(specifier) ? specifier : `${dirname(importer)}/${specifier}`;
  const allowed = spellingsOf(path).flatMap((each) => pathInside(folders, each) ?? []);
  if (allowed.length === 0 || pathInside(folders, path) === undefined) {
    throw new Error(`"${specifier}" is outside the script's folder, and those named by --read`);
  }
  const found = allowed.find((each) => statSync(each, { throwIfNoEntry: false })?.isFile());
  if (found === undefined) throw new Error(`there is no file "${specifier}"`);
  if (!LOADERS[extname(found)])
    throw new Error(`"${specifier}" is not JavaScript, TypeScript or JSON`);
  return found;
}

function userFiles(entry: string, folders: readonly string[]): Plugin {
  let files = 0;
  return {
    name: 'user-files',
    setup(hooks): void {
      hooks.onResolve({ filter: /^/ }, ({ path, importer, namespace }) => {
        if (namespace !== NAMESPACE) return { path: entry, namespace: NAMESPACE };
        if (path === 'mftsh') return { path, namespace: 'mftsh' };
        const nodeModule = NODE_MODULES.find((name) => [name, `node:${name}`].includes(path));
        if (nodeModule) return { path: nodeModule, namespace: 'node' };
        try {
          return { path: findImport(path, importer, folders), namespace: NAMESPACE };
        } catch (error) {
          return { errors: [{ text: messageOf(error) }] };
        }
      });
      hooks.onLoad({ filter: /^/ }, ({ path, namespace }) => {
        if (namespace === 'mftsh') return { contents: SCRIPT_MODULE };
        // As CommonJS any name can be imported, and the guest explains one that it lacks.
        if (namespace === 'node')
          return { contents: `module.exports = ${MODULES_PARAMETER}['${path}'];` };
        try {
          if (namespace !== NAMESPACE) throw new Error('an import must be a plain file name');
          if (++files > MOST_FILES) throw new Error(`a script has at most ${MOST_FILES} files`);
          const text = readUserSource(path, 'the script', MAX_SOURCE_BYTES);
          // esbuild would follow such a comment to a file of the script's choosing.
          const contents = text.replace(/sourceMappingURL=/g, 'sourceMappingURL\\=');
          return { contents, loader: LOADERS[extname(path)] ?? 'ts' };
        } catch (error) {
          return { errors: [{ text: messageOf(error) }] };
        }
      });
    },
  };
}

function placeText(source: string, line: number, column: number): string {
  return `${displayPath(source.slice(source.indexOf(':') + 1))}:${line}:${column + 1}`;
}

function locate(
  { map, source, checked }: { map: SourceMap; source: string; checked: Rendered },
  stack: string,
): Omit<Whereabouts, 'catalog'> | undefined {
  for (const [, row, place] of stack.matchAll(new RegExp(`${BUNDLE_NAME}:(\\d+):(\\d+)`, 'g'))) {
    // The wrapper takes a line.
    const offset = offsetOf(checked.text, { line: Number(row) - 1, column: Number(place) });
    const { line, column } = positionOf(source, checked.sourceOffset(offset));
    const entry = map.findEntry(line - 1, column - 1);
    if (!('originalSource' in entry) || !entry.originalSource.startsWith(NAMESPACE)) continue;
    return {
      place: placeText(
        decodeURI(entry.originalSource),
        entry.originalLine + 1,
        entry.originalColumn,
      ),
      line: source.split('\n', line).at(-1) ?? '',
      source,
    };
  }
  return undefined;
}

export async function bundleScript(
  file: string,
  readable: readonly string[],
  operations: OperationNames,
): Promise<Bundle> {
  const entry = realpathSync.native(file);
  try {
    const { outputFiles } = await build({
      stdin: { contents: 'import "entry"' },
      plugins: [userFiles(entry, [dirname(entry), ...readable])],
      define: { 'import.meta': '{}' },
      outfile: BUNDLE_NAME,
      bundle: true,
      write: false,
      format: 'esm',
      target: 'es2023',
      sourcemap: 'external',
      sourcesContent: false,
      tsconfigRaw: {},
      logLevel: 'silent',
    });
    const [mapText = '', source = ''] = outputFiles.map(({ text }) => text);
    const map = new SourceMap(JSON.parse(mapText) as SourceMapPayload);
    const checked = withChecks(source, operations);
    return {
      code: `(async (${MODULES_PARAMETER}) => { 'use strict';\n${checked.text}\n})`,
      locate: (stack) => locate({ map, source, checked }, stack),
    };
  } catch (error) {
    const [first] = (error as Partial<BuildFailure>).errors ?? [];
    if (!first) throw error;
    const at = first.location?.file.startsWith(NAMESPACE) ? first.location : undefined;
    const place = at ? `${placeText(at.file, at.line, at.column)}: ` : '';
    throw new MftshError('bad-file', place + first.text);
  } finally {
    await stop();
  }
}
