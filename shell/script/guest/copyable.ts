import { isPending, refuseAsValue } from '../../code/pending.js';

const MAX_DEPTH = 32;

/** A value that can cross to the host, with what cannot replaced by a description. */
export function copyable(value: unknown, outer: readonly unknown[] = []): unknown {
  if (typeof value === 'function') return `[Function ${value.name}]`;
  if (typeof value === 'symbol' || value instanceof RegExp) return value.toString();
  if (typeof value !== 'object' || value === null) return value;
  if (ArrayBuffer.isView(value) || value instanceof Date) return value;
  if (isPending(value)) refuseAsValue(value);
  if (value instanceof Promise) return '[Promise]';
  if (outer.includes(value)) return '[Circular]';
  if (outer.length === MAX_DEPTH) return '[Too deep]';
  const path = [...outer, value];
  const inner = (member: unknown): unknown => copyable(member, path);
  if (Array.isArray(value)) return value.map(inner);
  if (value instanceof Set) return new Set([...value].map(inner));
  if (value instanceof Map)
    return new Map([...value].map(([key, each]) => [inner(key), inner(each)]));
  const members = Object.entries(value).map(([key, member]) => [key, inner(member)]);
  const own = Object.fromEntries(members) as object;
  return value instanceof Error ? { name: value.name, message: value.message, ...own } : own;
}
