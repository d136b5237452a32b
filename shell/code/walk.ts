import type { AnyNode } from 'acorn';

/** A node, and the way up from it. */
export interface Place {
  readonly node: AnyNode;
  readonly parent: Place | undefined;
}

const isNode = (value: unknown): value is AnyNode =>
  typeof (value as Partial<AnyNode> | null)?.type === 'string';

/** Every node, each before those inside it. It does not recurse, since code can nest very deep. */
export function placesIn(root: AnyNode): Place[] {
  const places: Place[] = [{ node: root, parent: undefined }];
  for (const parent of places) {
    for (const member of Object.values(parent.node) as unknown[]) {
      if (typeof member !== 'object') continue;
      for (const node of Array.isArray(member) ? (member as unknown[]) : [member])
        if (isNode(node)) places.push({ node, parent });
    }
  }
  return places;
}

/** The function or part of a class whose own code holds this place. Undefined at the top level. */
export function ownerOf(place: Place): { owner: AnyNode; part: AnyNode } | undefined {
  for (let inner = place; inner.parent; inner = inner.parent) {
    const owner = inner.parent.node;
    if (/Function|StaticBlock|PropertyDefinition/.test(owner.type))
      return { owner, part: inner.node };
  }
  return undefined;
}

export const isTopLevel = ({ parent }: Place): boolean =>
  /^(Program|Export)/.test(parent?.node.type ?? '');

/** A `var` is global however deep in blocks it stands, unless a function holds it. */
export const isGlobalVar = (place: Place): boolean =>
  place.node.type === 'VariableDeclaration' && place.node.kind === 'var' && !ownerOf(place);

export function canAwait(place: Place): boolean {
  const { owner, part } = ownerOf(place) ?? {};
  return owner === undefined || ('async' in owner && owner.async && owner.body === part);
}

/** The last name in `a.b.c`. */
export function lastName(node: AnyNode): string | undefined {
  if (node.type === 'Identifier') return node.name;
  if (node.type !== 'MemberExpression') return undefined;
  const { property, computed } = node;
  if (property.type === 'Literal') return String(property.value);
  return computed ? undefined : lastName(property);
}

/** The names of `a.b.c`, if `node` is nothing more than that. */
export function plainPath(node: AnyNode): string[] | undefined {
  const names: string[] = [];
  for (let link = node; ; link = link.object) {
    const name = lastName(link);
    if (name === undefined) return undefined;
    names.unshift(name);
    if (link.type !== 'MemberExpression') return names;
  }
}

/** `cr.read` for a call such as `open(card).cr.read(0)`. */
export function calledMember(node: AnyNode): string | undefined {
  if (node.type !== 'CallExpression' || node.callee.type !== 'MemberExpression') return undefined;
  return `${lastName(node.callee.object) ?? ''}.${lastName(node.callee) ?? ''}`;
}

/** The names that a declaration's pattern, or the target of an assignment, gives a value to. */
export function boundNames(pattern: AnyNode | null): string[] {
  switch (pattern?.type) {
    case 'Identifier':
      return [pattern.name];
    case 'ObjectPattern':
      return pattern.properties.flatMap((each) =>
        boundNames(each.type === 'Property' ? each.value : each),
      );
    case 'ArrayPattern':
      return pattern.elements.flatMap(boundNames);
    case 'AssignmentPattern':
      return boundNames(pattern.left);
    case 'RestElement':
      return boundNames(pattern.argument);
    default:
      return [];
  }
}

export function declaredNames(statement: AnyNode): string[] {
  if (statement.type === 'VariableDeclaration')
    return statement.declarations.flatMap(({ id }) => boundNames(id));
  if (statement.type === 'ImportDeclaration')
    return statement.specifiers.map(({ local }) => local.name);
  const isNamed = statement.type === 'ClassDeclaration' || statement.type === 'FunctionDeclaration';
  return isNamed && statement.id ? [statement.id.name] : [];
}
