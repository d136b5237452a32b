// Rewrites the user's code to run at the prompt. docs/architecture.md says what is changed, and why.
import type { AnyNode, ExpressionStatement, Statement } from 'acorn';
import { Edits, type Range, around } from '../code/edits.js';
import { viewCall } from '../code/script-checks.js';
import type { Code } from '../code/syntax.js';
import {
  HELPERS,
  type OperationNames,
  type Use,
  calledOperation,
  printedCalls,
  treatsAsPromise,
  untrappedUses,
  usesAmong,
} from '../code/uses.js';
import { type Place, canAwait, lastName, placesIn, plainPath } from '../code/walk.js';
import { globalise, isStrictCode } from './declarations.js';

/** Whose values are shown: that of every line, as if each were typed alone; the last; or none. */
export type Showing = 'lines' | 'last' | 'none';

export interface Compiled {
  /** A script whose value is a promise of `[result]`, or of `[]` if it ends in no expression. */
  readonly script: string;
  readonly declared: readonly string[];
  /** Whether the result is that of a statement such as `if`, and not of an expression. */
  readonly endsInBlock: boolean;
  /** The sites of the expressions that may give the result. */
  readonly endings: readonly string[];
  readonly javaScriptOffset: (offset: number) => number;
}

interface Settings {
  /** Names this input to the helpers. */
  readonly id: number;
  readonly names: OperationNames;
  readonly showing: Showing;
  readonly base: string;
}

/** Names a use, so that `.save` can find those that had to wait. */
export const siteOf = ({ start, end }: Range): string => `${start}-${end}`;

/** It adds no turn of the event loop unless the value is pending, so other code keeps its order. */
function waitIfPending(edits: Edits, node: AnyNode, id: number, test: string, more = ''): void {
  const wait = `await ${HELPERS}.wait(${id}, '${siteOf(node)}')`;
  edits.wrap(
    node,
    `${HELPERS}.value(${HELPERS}.${test}((`,
    `))${more} ? ${wait} : ${HELPERS}.held)`,
  );
}

function waitAtUses(code: Code, places: readonly Place[], edits: Edits, settings: Settings): void {
  const { id, names } = settings;
  const textOf = ({ start, end }: AnyNode): string => code.javaScript.slice(start, end);
  const promises = new Set<string>();
  for (const place of places) {
    const { node } = place;
    if (treatsAsPromise(place)) promises.add(textOf(node));
    if (node.type === 'AwaitExpression' && plainPath(node.argument))
      edits.wrap(node.argument, `${HELPERS}.watched(`, ')');
    const isPlainCall = node.type === 'CallExpression' && node.callee.type === 'Identifier';
    if (
      isPlainCall &&
      !node.optional &&
      canAwait(place) &&
      place.parent?.node.type !== 'AwaitExpression'
    )
      edits.wrap(node, `${HELPERS}.called(${textOf(node.callee)}, `, ')');
  }
  function wrap({ node, kind, parent }: Use): void {
    const call = parent?.node;
    if (kind === 'test' && promises.has(textOf(node))) return;
    const wants =
      kind === 'argument' && call && 'arguments' in call
        ? ` && ${HELPERS}.wants(${textOf(call.callee)}, ${call.arguments.indexOf(node as never)})`
        : '';
    waitIfPending(edits, node, id, kind === 'shown' ? 'holdsAny' : 'holds', wants);
  }
  for (const use of usesAmong(places, names)) if (canAwait(use)) wrap(use);
  for (const use of untrappedUses(places, names))
    if (!canAwait(use)) edits.wrap(use.node, `${HELPERS}.now(`, ')');
}

/** Node hears no signal while a loop spins after an `await`, so each loop looks for one itself. */
function checkLoops(places: readonly Place[], edits: Edits): void {
  for (const { node } of places) {
    if (/^(For|While|DoWhile)\w*Statement$/.test(node.type) && 'body' in node)
      edits.wrap(node.body as Statement, `{ globalThis.${HELPERS}?.check(); `, ' }');
  }
}

/** The statements that can give `statement` its value, and whether each is in a loop. */
function endingsOf(
  statement: AnyNode | null | undefined,
  loops = false,
): [ExpressionStatement, boolean][] {
  const last = (body: readonly AnyNode[]): AnyNode | undefined =>
    body.findLast(({ type }) => type !== 'BreakStatement' && type !== 'EmptyStatement');
  const within = (...parts: (AnyNode | null | undefined)[]): [ExpressionStatement, boolean][] =>
    parts.flatMap((part) => endingsOf(part, loops));
  if (!statement) return [];
  if (statement.type === 'ExpressionStatement') return [[statement, loops]];
  if (statement.type === 'BlockStatement') return within(last(statement.body));
  if (statement.type === 'IfStatement') return within(statement.consequent, statement.alternate);
  if (statement.type === 'TryStatement') return within(statement.block, statement.handler?.body);
  if (statement.type === 'SwitchStatement')
    return within(...statement.cases.map(({ consequent }) => last(consequent)));
  const hasBody = statement.type.endsWith('Statement') && 'body' in statement;
  return hasBody ? endingsOf(statement.body as Statement, true) : [];
}

function passResults(
  code: Code,
  edits: Edits,
  { id, names, showing }: Settings,
): Pick<Compiled, 'endsInBlock' | 'endings'> {
  const statements = code.program.body.filter(({ type }) => type !== 'EmptyStatement');
  const last = statements.at(-1);
  function pass(statement: ExpressionStatement, before: string, after: string, views = true): void {
    const { expression } = statement;
    const name = views ? calledOperation(expression, names) : undefined;
    if (name !== undefined) viewCall(edits, expression, name, 'null');
    const isEnded = code.javaScript[statement.end - 1] === ';';
    edits.wrap(expression, '(', ')');
    const range = { start: statement.start, end: statement.end - Number(isEnded) };
    edits.wrap(range, before, isEnded ? after : `${after};`);
  }

  for (const [index, statement] of statements.entries()) {
    const gap = code.javaScript.slice(statement.end, statements[index + 1]?.start ?? 0);
    if (showing !== 'lines' || statement.type !== 'ExpressionStatement') continue;
    if (statement.directive === 'use strict' || !gap.includes('\n')) continue;
    const site = `${id}, '${siteOf(statement.expression)}'`;
    if (code.isAsTyped && code.javaScript[statement.end - 1] !== ';')
      pass(statement, `await ${HELPERS}.show(${site}, `, ')');
    else pass(statement, `${HELPERS}.holds(`, `) && await ${HELPERS}.wait(${site})`, false);
  }

  const endings = endingsOf(last);
  for (const [statement, loops] of endings) {
    const { expression } = statement;
    if (statement === last && expression.type === 'MemberExpression' && !expression.computed)
      edits.wrap(expression.object, `${HELPERS}.owner((`, `), '${lastName(expression) ?? ''}')`);
    pass(statement, `${HELPERS}Result = [`, ']', !loops);
  }
  return {
    endsInBlock: last?.type !== 'ExpressionStatement',
    endings: endings.map(([{ expression }]) => siteOf(expression)),
  };
}

export function compile(code: Code, settings: Settings): Compiled {
  const { javaScript, program } = code;
  const places = placesIn(program);
  const edits = new Edits(javaScript);
  const hashbang = /^#!.*/.exec(javaScript)?.[0];
  if (hashbang) edits.replace({ start: 0, end: hashbang.length }, '');
  waitAtUses(code, places, edits, settings);
  for (const [node, name] of printedCalls(places, settings.names))
    viewCall(edits, node, name, 'print');
  const ending = passResults(code, edits, settings);
  const { names, functions, imports } = globalise(code, places, edits, settings.base);
  checkLoops(places, edits);

  const { text, sourceOffset } = edits.render([
    isStrictCode(program) ? "'use strict';" : '',
    ...functions.flatMap((each) => [each, '\n']),
    names.length > 0 ? `var ${names.join(', ')};` : '',
    `${HELPERS}.start(async () => { let ${HELPERS}Result = [];\n`,
    ...imports,
    ...around([...functions, ...imports], javaScript.length, '\n;'),
    `return ${HELPERS}Result; })`,
  ]);
  return { script: text, declared: names, ...ending, javaScriptOffset: sourceOffset };
}
