import { MftshError } from '../../plugins/contract/index.js';
import { messageOf } from '../../transports/core/errors.js';
import { SystemError } from './files/system-error.js';
import { type Reply, packDwords } from './protocol.js';

/** A Buffer is often a slice of a pool, and copying it across would take the whole pool along. */
function withOwnBytes(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Uint8Array) return new Uint8Array(value);
  if (value instanceof Uint32Array) return value.slice();
  if (Array.isArray(value)) return value.map(withOwnBytes);
  if (Object.getPrototypeOf(value) !== Object.prototype) return value;
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, withOwnBytes(each)]));
}

export function valueReply(value: unknown): Reply {
  return typeof value === 'number' ? value : (packDwords(value) ?? { value: withOwnBytes(value) });
}

export function errorReply(error: unknown): Reply {
  const message = messageOf(error);
  if (error instanceof SystemError) return { error: { name: 'Error', message, ...error.details } };
  if (!(error instanceof MftshError)) return { error: { name: 'Error', message } };
  const { name, code, hint, status } = error;
  return { error: { name, message, code, hint, status } };
}
