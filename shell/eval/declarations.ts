// Makes what an input declares outlive it. Its code runs inside an async function, so that it can
// await, and there its declarations would be local.
import type { AnyNode, ImportDeclaration, Program, VariableDeclaration } from 'acorn';
import type { Edits, Range } from '../code/edits.js';
import type { Code } from '../code/syntax.js';
import { HELPERS } from '../code/uses.js';
import { type Place, declaredNames, isGlobalVar, isTopLevel, ownerOf } from '../code/walk.js';

export interface Declarations {
  /** To be declared as globals, which may be declared again. */
  readonly names: string[];
  /** To go before the async function, as they are. */
  readonly functions: Range[];
  /** To go first inside it. */
  readonly imports: Range[];
}

export const isStrictCode = ({ body }: Program): boolean =>
  body.some((each) => 'directive' in each && each.directive === 'use strict');

function asAssignments(node: VariableDeclaration, parent: AnyNode, edits: Edits): void {
  const keyword = { start: node.start, end: node.start + node.kind.length };
  edits.replace(keyword, '');
  if ('left' in parent && parent.left === node) return;
  // Unlike `let x`, `var x` keeps the value that x has.
  for (const each of node.declarations)
    if (!each.init && node.kind !== 'var') edits.wrap(each, '', ' = undefined');
  const isHead = parent.type === 'ForStatement' && parent.init === node;
  const end = node.declarations.at(-1)?.end ?? node.end;
  edits.wrap({ start: node.start, end }, 'void (', isHead || end < node.end ? ')' : ');');
}

function asImportCall({ specifiers, source }: ImportDeclaration, base: string): string {
  const imported = `await ${HELPERS}.imports.load(${source.raw ?? ''}, ${base})`;
  const members = specifiers.flatMap((each) => {
    if (each.type === 'ImportNamespaceSpecifier') return [];
    const name = each.type === 'ImportSpecifier' ? each.imported : { name: 'default' };
    return `${JSON.stringify('name' in name ? name.name : name.value)}: ${each.local.name}`;
  });
  const whole = specifiers.find(({ type }) => type === 'ImportNamespaceSpecifier')?.local.name;
  return `({ ${members.join(', ')} } = ${whole === undefined ? '' : `${whole} = `}${imported});`;
}

/** `base` is the URL that imports are relative to. */
export function globalise(
  { program }: Code,
  places: readonly Place[],
  edits: Edits,
  base: string,
): Declarations {
  const found: Declarations = { names: [], functions: [], imports: [] };
  const from = JSON.stringify(base);
  const isStrict = isStrictCode(program);
  for (const place of places) {
    const { node, parent } = place;
    if (node.type === 'ImportExpression') {
      edits.wrap(node.source, `${HELPERS}.imports.specifier(`, `, ${from})`);
    } else if (node.type === 'MetaProperty' && node.meta.name === 'import') {
      edits.replace(node, `${HELPERS}.imports.meta(${from})`);
    } else if (node.type === 'ImportDeclaration') {
      edits.replace(node, asImportCall(node, from));
      found.names.push(...declaredNames(node));
      found.imports.push(node);
    } else if (node.type.startsWith('Export') && node.type.endsWith('Declaration')) {
      const inner = 'declaration' in node ? node.declaration : null;
      edits.replace({ start: node.start, end: inner?.start ?? node.end }, ';');
      if (inner && declaredNames(inner).length === 0) edits.wrap(inner, 'void (', ');');
    } else if (node.type === 'VariableDeclaration' && parent) {
      const isGlobal = isGlobalVar(place) || isTopLevel(place);
      if (!isGlobal || node.kind.endsWith('using')) continue;
      asAssignments(node, parent.node, edits);
      found.names.push(...declaredNames(node));
    } else if (node.type === 'ClassDeclaration' && node.id && isTopLevel(place)) {
      edits.wrap(node, `${node.id.name} = `, ';');
      found.names.push(node.id.name);
    } else if (node.type === 'FunctionDeclaration' && node.id && !ownerOf(place)) {
      const { name } = node.id;
      const leavesBlock = !isStrict && !node.async && !node.generator;
      if (isTopLevel(place)) found.functions.push(node);
      else if (leavesBlock && parent?.node.type === 'BlockStatement')
        edits.wrap(node, '', ` globalThis.${name} = ${name};`);
    }
  }
  return found;
}
