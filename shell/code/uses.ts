// Finds where code takes an expression for its value, as opposed to keeping or passing on a promise.
import type { AnyNode, BinaryExpression, CallExpression, NewExpression } from 'acorn';
import { PROMISE_MEMBERS } from './pending.js';
import { type Place, calledMember, lastName, plainPath } from './walk.js';

export interface Use extends Place {
  /**
   * A `test` also makes sense of a promise, as in `if (job) await job`. What an `argument` is for
   * depends on the function. All that a `shown` value holds is used too.
   */
  readonly kind: 'value' | 'test' | 'argument' | 'shown';
}

/** The operations of a device, each as `object.name`. */
export interface OperationNames {
  readonly tasks: readonly string[];
  readonly others: readonly string[];
}

/** The global through which rewritten code reaches the shell. */
export const HELPERS = '$mftsh';

const SHOWS = /^(print|console\.\w+|JSON\.stringify|Buffer\.concat)$/;
/** Of a method that cannot be looked at beforehand, only its name tells what it takes. */
const TAKES_BYTES = /^(equals|compare|copy|decode|update|(write|append)\w*)$/;

const isNothing = (node: AnyNode): boolean =>
  lastName(node) === 'undefined' || (node.type === 'Literal' && node.raw === 'null');

function inComparison(
  node: AnyNode,
  { operator, left, right }: BinaryExpression,
): Use['kind'] | '' {
  if (operator === 'instanceof') return '';
  if (!/^[=!]=/.test(operator)) return 'value';
  const other = node === left ? right : left;
  if (isNothing(other)) return '';
  return other.type === 'Literal' ? 'value' : 'test';
}

function asArgument(call: CallExpression | NewExpression, names: OperationNames): Use['kind'] | '' {
  const member = calledMember(call) ?? '';
  if (names.tasks.includes(member) || names.others.includes(member)) return 'value';
  const path = plainPath(call.callee)?.join('.');
  if (SHOWS.test(path ?? '')) return 'shown';
  if (path === undefined) return TAKES_BYTES.test(lastName(call.callee) ?? '') ? 'value' : '';
  return /^Object\.(keys|values|entries)$/.test(path) ? 'value' : 'argument';
}

function kindOf(node: AnyNode, parent: AnyNode, names: OperationNames): Use['kind'] | '' {
  const when = (holds: boolean, kind: Use['kind'] = 'value'): Use['kind'] | '' =>
    holds ? kind : '';
  switch (parent.type) {
    case 'MemberExpression':
      return node === parent.object
        ? when(!PROMISE_MEMBERS.includes(lastName(parent) ?? ''))
        : when(parent.computed);
    case 'SpreadElement':
    case 'TemplateLiteral':
      return 'value';
    case 'ForInStatement':
    case 'ForOfStatement':
      return when(node === parent.right);
    case 'SwitchStatement':
      return when(node === parent.discriminant);
    case 'VariableDeclarator':
      return when(node === parent.init && parent.id.type !== 'Identifier');
    case 'AssignmentExpression':
      return when(
        node === parent.right &&
          (parent.left.type.endsWith('Pattern') || !/^(\|\||&&|\?\?)?=$/.test(parent.operator)),
      );
    case 'UnaryExpression':
      return parent.operator === '!' ? 'test' : when('+-~'.includes(parent.operator));
    case 'BinaryExpression':
      return inComparison(node, parent);
    case 'LogicalExpression':
      return when(node === parent.left && parent.operator === '&&', 'test');
    case 'IfStatement':
    case 'ConditionalExpression':
    case 'WhileStatement':
    case 'DoWhileStatement':
    case 'ForStatement':
      return when(node === parent.test, 'test');
    case 'CallExpression':
    case 'NewExpression':
      return node === parent.callee ? '' : asArgument(parent, names);
    default:
      return '';
  }
}

/** Inside `a?.b.c` or the `a.B` of `new a.B()`, brackets would change what the rest means. */
function canBeWrapped(place: Place): boolean {
  const outer = place.parent?.node;
  if (outer?.type !== 'MemberExpression' || outer.object !== place.node) return true;
  let top = place;
  while (top.parent?.node.type === 'MemberExpression' && top.parent.node.object === top.node)
    top = top.parent;
  if (top.parent?.node.type === 'NewExpression' && top.parent.node.callee === top.node)
    return false;
  if (outer.optional) return true;
  for (let link = place.node; 'optional' in link;) {
    if (link.optional) return false;
    link = link.type === 'CallExpression' ? link.callee : link.object;
  }
  return true;
}

const GIVES_ANYTHING = /^(Identifier|(Call|Member|Chain|Conditional|Logical|Sequence|Assignment)E)/;
const NEVER_PENDING = /^(dev|console|process|Math|JSON|Object|Array|Number|Promise|Buffer)$/;

function mayBePending(node: AnyNode, names: OperationNames): boolean {
  if (names.others.includes(calledMember(node) ?? '')) return false;
  return GIVES_ANYTHING.test(node.type) && !NEVER_PENDING.test(plainPath(node)?.[0] ?? '');
}

export function usesAmong(places: readonly Place[], names: OperationNames): Use[] {
  return places.flatMap((place) => {
    const { node, parent } = place;
    const isList = node.type === 'ArrayExpression' || node.type === 'ObjectExpression';
    if (!parent || !(isList || mayBePending(node, names))) return [];
    const kind = kindOf(node, parent.node, names);
    const counts = isList ? kind === 'shown' : kind !== '' && canBeWrapped(place);
    return counts && kind !== '' ? { ...place, kind } : [];
  });
}

/** Whether this is where a promise is awaited, chained, collected or handed back. */
export function treatsAsPromise({ node, parent }: Place): boolean {
  const outer = parent?.node;
  if (outer?.type === 'MemberExpression') return PROMISE_MEMBERS.includes(lastName(outer) ?? '');
  if (outer?.type === 'CallExpression')
    return (
      outer.callee !== node && /^(push|unshift|set|add|resolve)$/.test(lastName(outer.callee) ?? '')
    );
  return /^(Await|Array)Expression$|^ReturnStatement$/.test(outer?.type ?? '');
}

/**
 * The uses that no trap can notice, such as `if (dev.fw.verify())`, of what is sure to come straight
 * from a task: its call, or a name that is never given anything else.
 */
export function untrappedUses(places: readonly Place[], names: OperationNames): Use[] {
  const isTask = (node: AnyNode | null | undefined): boolean =>
    node ? names.tasks.includes(calledMember(node) ?? '') : false;
  const [results, others] = [new Set<string>(), new Set<string>()];
  const promises = new Set<string>();
  for (const place of places) {
    const { node } = place;
    if (node.type === 'Identifier' && treatsAsPromise(place)) promises.add(node.name);
    if (node.type === 'VariableDeclarator' && node.id.type === 'Identifier')
      (isTask(node.init) ? results : others).add(node.id.name);
    if (node.type === 'AssignmentExpression' && node.left.type === 'Identifier')
      others.add(node.left.name);
    if ('params' in node) for (const each of node.params) others.add(lastName(each) ?? '');
  }
  return usesAmong(places, names).filter(({ node, kind, parent }) => {
    const isSure =
      node.type === 'Identifier' ? results.has(node.name) && !others.has(node.name) : isTask(node);
    const isTrapped = parent?.node.type === 'MemberExpression' || kind === 'argument';
    const testsPromise =
      kind === 'test' &&
      node.type === 'Identifier' &&
      (promises.has(node.name) || parent?.node.type === 'BinaryExpression');
    return isSure && !isTrapped && !testsPromise;
  });
}

/** The part of `await a`, `x = a` or `b, a` whose value is that of the whole. */
function sourceOf(node: AnyNode): AnyNode {
  if (node.type === 'AwaitExpression') return sourceOf(node.argument);
  if (node.type === 'ChainExpression') return sourceOf(node.expression);
  if (node.type === 'AssignmentExpression' && node.operator === '=') return sourceOf(node.right);
  return node.type === 'SequenceExpression' ? sourceOf(node.expressions.at(-1) as AnyNode) : node;
}

/** The operation's own name, if `node` is a call by that name. */
export function calledOperation(node: AnyNode, names: OperationNames): string | undefined {
  const call = sourceOf(node);
  if (call.type === 'ConditionalExpression')
    return calledOperation(call.consequent, names) ?? calledOperation(call.alternate, names);
  if (call.type !== 'CallExpression') return undefined;
  const ending = `.${lastName(call.callee) ?? ''}`;
  const isKnown = [names.tasks, names.others].flat().some((each) => each.endsWith(ending));
  return isKnown ? ending.slice(1) : undefined;
}

/** The arguments of `print` that are calls of an operation, each with that operation's name. */
export function printedCalls(places: readonly Place[], names: OperationNames): [AnyNode, string][] {
  return places.flatMap(({ node, parent }): [AnyNode, string][] => {
    const call = parent?.node;
    if (call?.type !== 'CallExpression' || plainPath(call.callee)?.join() !== 'print') return [];
    const name = calledOperation(node, names);
    return name === undefined ? [] : [[node, name]];
  });
}
