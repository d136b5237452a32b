// A failed file call, as Node reports it, so that a script's `error.code` checks work.
import { getSystemErrorMap } from 'node:util';
import { MftshError, errnoOf } from '../../../transports/core/errors.js';

export class SystemError extends Error {
  constructor(
    message: string,
    readonly details: { code: string; errno: number; syscall: string; path: string },
  ) {
    super(message);
  }
}

/** For `asNodeWould` to put into words. */
export function failWith(code: string): never {
  throw Object.assign(new Error(code), { code });
}

/** Runs `work`. Its failure names `path` as the script spelled it, and not the real one. */
export function asNodeWould<Result>(syscall: string, path: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    const failed = errnoOf(error instanceof MftshError ? error.cause : error);
    for (const [errno, [code, words]] of getSystemErrorMap()) {
      if (code !== failed) continue;
      const message = `${code}: ${words}, ${syscall} '${path}'`;
      throw new SystemError(message, { errno, code, syscall, path });
    }
    throw error;
  }
}
