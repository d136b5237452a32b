// Node's loader hooks for users' modules: plugins, and scripts run with --trust.
import { statSync } from 'node:fs';
import type { LoadHook, ResolveHook } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { packagePath } from '../../transports/core/package.js';
import { readUserSource } from '../../transports/file/read-file.js';
import { withChecks } from '../code/script-checks.js';
import { spellingsOf } from '../code/spellings.js';
import { MAX_SOURCE_BYTES, SCRIPT_MODULE } from '../script/script-module.js';
import { checkOnlyRootWrites } from './ownership.js';
import { ENTRY_PREFIX, type Entry } from './user-modules.js';

/** What a module imports is of its kind too. */
const kinds = new Map<string, Entry['kind']>();
let operations: Entry['operations'];

function checked(url: string, javaScript: string): string {
  if (!operations || kinds.get(url) === 'plugin') return javaScript;
  return withChecks(javaScript, operations).text;
}

function ownModule(specifier: string, kind: Entry['kind']): string | undefined {
  if (specifier === 'mftsh/plugin') return pathToFileURL(packagePath('dist/plugin.mjs')).href;
  if (specifier !== 'mftsh' || kind === 'plugin') return undefined;
  return `data:text/javascript,${encodeURIComponent(SCRIPT_MODULE)}`;
}

function spelledOut(specifier: string, from: string | undefined): string {
  if (!/^\.\.?\//.test(specifier) || !from?.startsWith('file:')) return specifier;
  const isFile = (each: string): boolean =>
    statSync(new URL(each, from), { throwIfNoEntry: false })?.isFile() ?? false;
  return spellingsOf(specifier).find(isFile) ?? specifier;
}

export const resolve: ResolveHook = async (specifier, context, next) => {
  const entry = specifier.startsWith(ENTRY_PREFIX)
    ? (JSON.parse(specifier.slice(ENTRY_PREFIX.length)) as Entry)
    : undefined;
  const kind = entry?.kind ?? kinds.get(context.parentURL ?? '');
  if (kind === undefined) return next(specifier, context);
  operations ??= entry?.operations;
  const wanted = entry?.specifier ?? specifier;
  const own = ownModule(wanted, kind);
  if (own !== undefined) return { url: own, shortCircuit: true };

  const parentURL = entry?.from ?? context.parentURL;
  const found = await next(spelledOut(wanted, parentURL), { ...context, parentURL });
  if (!found.url.startsWith('file:')) return found;
  if (kind !== 'script') checkOnlyRootWrites(fileURLToPath(found.url));
  kinds.set(found.url, kind);
  return found.url.endsWith('.json') ? { ...found, importAttributes: { type: 'json' } } : found;
};

export const load: LoadHook = async (url, context, next) => {
  const isTypeScript = /\.m?ts$/.test(url);
  const isLoose =
    kinds.has(url) && !url.includes('/node_modules/') && !/\.(cjs|json|node)$/.test(url);
  if (!isLoose && !(isTypeScript && kinds.has(url))) return next(url, context);
  const path = fileURLToPath(url);
  const text = readUserSource(path, 'the module', MAX_SOURCE_BYTES);
  // A loose .js file has no package.json to say that it is a module.
  if (!isTypeScript && /\bmodule\.exports\b/.test(text) && !/^(im|ex)port\b/m.test(text)) {
    return next(url, context);
  }
  if (!isTypeScript) return { format: 'module', source: checked(url, text), shortCircuit: true };
  const { transform } = await import('esbuild');
  const { code } = await transform(text, { loader: 'ts', sourcefile: path, sourcemap: 'inline' });
  return { format: 'module', source: checked(url, code), shortCircuit: true };
};
