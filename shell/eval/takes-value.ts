import { EventEmitter } from 'node:events';
import type { Function as FunctionNode } from 'acorn';
import { pathOf } from '../../plugins/runtime/device.js';
import { parseJavaScript } from '../code/parse.js';
import { treatsAsPromise, usesAmong } from '../code/uses.js';
import { type Place, lastName, placesIn } from '../code/walk.js';

/** Their functions keep, find or pass on whatever they are given. */
const KEEPERS = [
  ...[Array, Map, Set, WeakMap, WeakSet, Function, EventEmitter].map(
    ({ prototype }) => prototype as object,
  ),
  ...[Promise, Reflect, Object],
];
const keeping = new Set<unknown>([
  Array.of,
  WeakRef,
  ...KEEPERS.flatMap((each) => Object.values(Object.getOwnPropertyDescriptors(each))).map(
    ({ value }): unknown => value,
  ),
]);

/** Undefined for a function of the engine's own, which has no source. */
function placesOf(source: string): Place[] | undefined {
  for (const expression of [`(${source})`, `({ ${source} })`]) {
    try {
      return placesIn(parseJavaScript(expression));
    } catch {
      // It may be a method.
    }
  }
  return undefined;
}

/**
 * Whether a function wants the value of a pending result as its argument, as `hex(result)` does,
 * or the promise, as `withTimeout(result)` does. Its source tells.
 */
export function takesValue(callee: unknown, index: number): boolean {
  if (typeof callee !== 'function') return false;
  if (pathOf(callee) !== undefined) return true;
  if (keeping.has(callee)) return callee === Object.assign && index > 0;
  const source = Function.prototype.toString.call(callee);
  const places = placesOf(source);
  // A promise's `resolve` has no name.
  if (!places) return callee.name !== '';
  const own = places.find(({ node }) => 'params' in node)?.node as FunctionNode | undefined;
  if (own?.async) return false;
  const parameter = own?.params[index];
  if (parameter?.type !== 'Identifier') return !/\.then\b|\bPromise\b/.test(source);
  const mentions = places.filter(
    ({ node }) => node !== parameter && lastName(node) === parameter.name,
  );
  const uses = usesAmong(mentions, { tasks: [], others: [] });
  return !mentions.some(treatsAsPromise) && uses.some(({ kind }) => kind !== 'test');
}
