import { statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { MftshError, messageOf } from '../core/errors.js';

/** Replaces a file whole or not at all. An existing one keeps its owner and mode. */
export function replaceFile(path: string, contents: string | Buffer): void {
  const atomic = createRequire(import.meta.url)(
    'write-file-atomic',
  ) as typeof import('write-file-atomic');
  try {
    // Renaming over /dev/null or a pipe would destroy it.
    const isSpecial = statSync(path, { throwIfNoEntry: false })?.isFile() === false;
    if (isSpecial) writeFileSync(path, contents);
    else atomic.sync(path, contents);
  } catch (cause) {
    throw new MftshError('io', `cannot write ${path}: ${messageOf(cause)}`, { cause });
  }
}
