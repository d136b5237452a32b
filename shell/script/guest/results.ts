// Remembers which operation gave each result, so that `print` chooses its view as the prompt does.
import { type Origin, Origins, Viewed } from '../../code/origins.js';
import type { MethodData } from '../protocol.js';

export const origins = new Origins<number>();

let lastResult: unknown;
let lastMethod: MethodData | undefined;
let lastFirstArgument: unknown;

function originOf({ id }: MethodData, first: unknown): Origin<number> {
  const isPlain = typeof first === 'number' || typeof first === 'string';
  return { operation: id, firstArgument: isPlain ? first : undefined };
}

export function remember<Result>(result: Result, method: MethodData, first: unknown): Result {
  lastResult = result;
  lastMethod = method;
  lastFirstArgument = first;
  if (typeof result === 'object' && result !== null) origins.note(result, originOf(method, first));
  return result;
}

export function forget(): void {
  lastMethod = undefined;
}

/** `value` is what a call by this name has just returned. */
export function viewed(name: string, value: unknown): unknown {
  if (lastMethod?.name !== name || value !== lastResult) return value;
  return new Viewed(value, originOf(lastMethod, lastFirstArgument));
}
