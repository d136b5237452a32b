// The options that a saved script needs, as far as its code shows them.
import { dirname } from 'node:path';
import { runInNewContext } from 'node:vm';
import type { Catalog } from '../../plugins/runtime/catalog.js';
import { parseJavaScript } from '../code/parse.js';
import { type Place, calledMember, declaredNames, lastName, placesIn } from '../code/walk.js';
import { isShellFunction, isUsersName } from './globals.js';

const ALSO_IN_SANDBOX = /^(dev|devices|_|console|performance|Abort(Controller|Signal))$/;
const IMPORTS_OF_SANDBOX = /^(\.|mftsh$|(node:)?(fs|fs\/promises|path)$)/;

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
    const isNodes =
      name in globalThis && !(name in standard) && (name === 'require' || !isUsersName(name));
    return isNodes && !isOurs;
  });
}

/** For each file that a call names outright. */
function folderFlags(places: readonly Place[], catalog: Catalog): string[] {
  const flags = places.flatMap(({ node }) => {
    if (node.type !== 'CallExpression') return [];
    const [object = '', name = lastName(node.callee) ?? ''] = calledMember(node)?.split('.') ?? [];
    const declared = (catalog.operation(object, name) ?? catalog.openers.get(name))?.parameters;
    const ofFs = /^(read|write|append)File(Sync)?$/.test(name)
      ? /^read|/.exec(name)?.[0] || 'write'
      : undefined;
    return node.arguments.flatMap((argument, index) => {
      const { path, choices } = declared?.[index]?.type ?? {};
      const use = path ?? choices?.[0]?.path ?? (index === 0 ? ofFs : undefined);
      const isText = argument.type === 'Literal' && typeof argument.value === 'string';
      return use && isText ? `--${use}\0${dirname(String(argument.value))}` : [];
    });
  });
  return [...new Set(flags)].flatMap((flag) => flag.split('\0'));
}

export function flagsNeededBy(script: string, catalog: Catalog): string[] {
  const places = placesIn(parseJavaScript(script));
  return usesNode(places, catalog) ? ['--trust'] : folderFlags(places, catalog);
}
