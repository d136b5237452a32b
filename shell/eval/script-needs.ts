// The options that a saved script needs, as far as its code shows them.
import { isBuiltin } from 'node:module';
import { dirname } from 'node:path';
import { runInNewContext } from 'node:vm';
import type { Catalog } from '../../plugins/runtime/catalog.js';
import { expandHome } from '../../transports/core/user-folders.js';
import { parseJavaScript } from '../code/parse.js';
import { type Place, calledMember, declaredNames, lastName, placesIn } from '../code/walk.js';
import { NODE_MODULES } from '../script/protocol.js';
import { isShellFunction } from './globals.js';

const ALSO_IN_SANDBOX = /^(dev|devices|_|console|performance|Abort(Controller|Signal))$/;
const IMPORTS_OF_SANDBOX = new RegExp(`^(\\.|mftsh$|(node:)?(${NODE_MODULES.join('|')})$)`);
const USES_OF_FS = new Map([
  ['readFile', 'read'],
  ['writeFile', 'write'],
  ['appendFile', 'write'],
]);

function usesNode(places: readonly Place[], catalog: Catalog): boolean {
  const standard = runInNewContext('globalThis') as object;
  const declared = new Set(places.flatMap(({ node }) => declaredNames(node)));
  const hasBytes = places.some(({ node }) => {
    const [object = '', name = ''] = calledMember(node)?.split('.') ?? [];
    return /Uint8Array|Buffer/.test(catalog.operation(object, name)?.returns ?? '');
  });
  return places.some(({ node, parent }) => {
    if (node.type === 'ImportExpression') return true;
    if (node.type === 'ImportDeclaration')
      return !IMPORTS_OF_SANDBOX.test(String(node.source.value));
    if (node.type === 'CallExpression' && node.callee.type === 'MemberExpression') {
      // In the sandbox bytes are no Buffer.
      const method = lastName(node.callee) ?? '';
      const isOfBuffer = method in Buffer.prototype && !(method in Uint8Array.prototype);
      const isOperation = catalog.objects.has(lastName(node.callee.object) ?? '');
      return (
        hasBytes && !isOperation && (isOfBuffer || (method === 'toString' && !node.arguments[0]))
      );
    }
    const outer = parent?.node;
    const isName =
      outer &&
      (('key' in outer && outer.key === node) || ('property' in outer && outer.property === node));
    if (node.type !== 'Identifier' || isName || declared.has(node.name)) return false;
    const { name } = node;
    const isOurs = isShellFunction(name) || ALSO_IN_SANDBOX.test(name);
    // The REPL's other modules have been turned into imports.
    const isModule = isBuiltin(name) && name !== 'process';
    const isNodes = name in globalThis && !(name in standard) && !isModule;
    return isNodes && !isOurs;
  });
}

/** For each file that a call names outright. */
function folderFlags(places: readonly Place[], catalog: Catalog): string[] {
  const flags = places.flatMap(({ node }) => {
    if (node.type !== 'CallExpression') return [];
    const [object = '', name = lastName(node.callee) ?? ''] = calledMember(node)?.split('.') ?? [];
    const declared = (catalog.operation(object, name) ?? catalog.openers.get(name))?.parameters;
    const ofFs = USES_OF_FS.get(name.replace(/Sync$/, ''));
    return node.arguments.flatMap((argument, index) => {
      const { path, choices } = declared?.[index]?.type ?? {};
      const use = path ?? choices?.[0]?.path ?? (index === 0 ? ofFs : undefined);
      const isText = argument.type === 'Literal' && typeof argument.value === 'string';
      return use && isText ? { use, folder: dirname(expandHome(String(argument.value))) } : [];
    });
  });
  const distinct = new Map(flags.map((each) => [each.use + each.folder, each]));
  return [...distinct.values()].flatMap(({ use, folder }) => [`--${use}`, folder]);
}

export function flagsNeededBy(script: string, catalog: Catalog): string[] {
  const places = placesIn(parseJavaScript(script));
  return usesNode(places, catalog) ? ['--trust'] : folderFlags(places, catalog);
}
