import { createRequire } from 'node:module';
import { MftshError, messageOf } from '../core/errors.js';

/** Replaces a file whole or not at all. An existing one keeps its owner and mode. */
export function replaceFile(path: string, contents: string | Uint8Array): void {
  const atomic = createRequire(import.meta.url)(
    'write-file-atomic',
  ) as typeof import('write-file-atomic');
  try {
    atomic.sync(path, typeof contents === 'string' ? contents : Buffer.from(contents));
  } catch (cause) {
    throw new MftshError('io', `cannot write ${path}: ${messageOf(cause)}`, { cause });
  }
}
