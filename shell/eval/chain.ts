// A chain of calls that is typed line by line. Its first line has run by the time that the second
// begins with a dot, so the second goes on from the first one's result.
import type { AnyNode } from 'acorn';
import { usageError } from '../../plugins/contract/index.js';
import type { Code } from '../code/syntax.js';

export const startsWithDot = (text: string): boolean => /^\s*\??\.[A-Za-z_$]/.test(text);

/** A dot after one of these applies to all of it. */
const TIGHT = /^((Call|Member|Chain|Array|Object|New)Expression|Identifier|(Template)?Literal)$/;

/** What holds the value of the last statement, and the expression that gave it. */
function ending({ program }: Code): [name: string, value: AnyNode | null | undefined] {
  const last = program.body.at(-1);
  if (last?.type === 'VariableDeclaration') {
    const { id, init } = last.declarations.at(-1) ?? {};
    return id?.type === 'Identifier' ? [id.name, init] : ['', undefined];
  }
  const expression = last?.type === 'ExpressionStatement' ? last.expression : undefined;
  if (expression?.type !== 'AssignmentExpression') return ['_', expression];
  const { left, operator, right } = expression;
  return left.type === 'Identifier' && operator === '=' ? [left.name, right] : ['', undefined];
}

/** `next` as a statement that goes on from `before`, or undefined if none means the same. */
export function goingOn(before: Code, next: string, isInUnderscore: boolean): string | undefined {
  const [name, value] = ending(before);
  const inner = value?.type === 'AwaitExpression' ? value.argument : value;
  const isEnded = before.typed.text.trimEnd().endsWith(';');
  if (!inner || !TIGHT.test(inner.type) || isEnded || (name === '_' && !isInUnderscore))
    return undefined;
  const start = /^\s*\.(then|catch|finally)\b/.test(next) ? `Promise.resolve(${name})` : name;
  const chain = `${inner === value ? '' : 'await '}${start}${next.trimStart()}`;
  return name === '_' ? chain : `var ${name} = ${chain}`;
}

/** For a line that begins with a dot, and is neither a command nor the next link of a chain. */
export function followsNothing(text: string): Error {
  const [command] = /^\.\w+(?=\s*$|\s+[^\s(])/.exec(text) ?? [];
  return command === undefined
    ? usageError('this line begins with a dot, but follows no call that it could go on from')
    : usageError(`there is no command ${command}`, { hint: 'See .help.' });
}
