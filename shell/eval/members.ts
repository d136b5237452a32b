// Looks into live objects without running a getter, and so without reaching a device.
import { types } from 'node:util';
import { isPending, stateOf } from '../code/pending.js';

/** Every object has these, so they only crowd a list. */
const COMMON_PROTOTYPES: unknown[] = [Object.prototype, Function.prototype, null];

/** A pending result that has finished stands for its value. */
function seenThrough(value: unknown): unknown {
  const outcome = isPending(value) ? stateOf(value).outcome : undefined;
  return outcome && 'value' in outcome ? outcome.value : value;
}

function* prototypeChain(value: unknown): Generator<object> {
  let link: unknown = value === undefined || value === null ? null : Object(value);
  while (!COMMON_PROTOTYPES.includes(link) && !types.isProxy(link)) {
    yield link as object;
    link = Object.getPrototypeOf(link);
  }
}

function dataMember(owner: unknown, name: string): unknown {
  for (const link of prototypeChain(owner)) {
    const descriptor = Object.getOwnPropertyDescriptor(link, name);
    if (descriptor) return seenThrough(descriptor.value);
  }
  return undefined;
}

/** The value of `a.b.c`, from the globals down. */
export const valueAt = (path: readonly string[]): unknown => path.reduce(dataMember, globalThis);

export function memberNames(owner: unknown): string[] {
  // Listing the own names of a large buffer would take seconds, and they are only indexes.
  const isList = ArrayBuffer.isView(owner) || Array.isArray(owner) || typeof owner === 'string';
  return [...prototypeChain(owner)]
    .slice(isList ? 1 : 0)
    .flatMap((link) => Object.getOwnPropertyNames(link))
    .filter((name) => name !== 'constructor' && !name.startsWith('$mftsh'));
}
