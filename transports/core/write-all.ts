// The one place that calls write(2), which may take fewer bytes than it is given and report no error.
import { closeSync, constants, fsyncSync, openSync, writeSync } from 'node:fs';
import { constants as os } from 'node:os';
import { sleepSync } from './deadline.js';
import { MftshError, errnoOf, messageOf } from './errors.js';

const FULL_PIPE_WAIT_MS = 1;

const PLAIN_WORDS: Partial<Record<string, string>> = {
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'it would pass the file-size limit',
  EROFS: 'the file system is read-only',
  EIO: 'the device reported an input/output error',
  EACCES: 'permission is denied',
  EPERM: 'the operation is not permitted',
  ENOENT: 'there is no such file or folder',
  ENOTDIR: 'a part of its path is not a folder',
  EISDIR: 'it is a folder',
  ELOOP: 'its symbolic links form a loop',
  ENAMETOOLONG: 'its name is too long',
  EPIPE: 'its reader has gone',
};

/** Node 20 has no name for EDQUOT. */
function nameOf(cause: unknown): string {
  const { errno } = Object(cause) as NodeJS.ErrnoException;
  return errno === -os.errno.EDQUOT ? 'EDQUOT' : (errnoOf(cause) ?? '');
}

/** `what` is a path, or words such as "the log x.log". One of our own errors passes unchanged. */
export function cannotWrite(what: string, cause: unknown, hint?: string): MftshError {
  if (cause instanceof MftshError) return cause;
  const reason = PLAIN_WORDS[nameOf(cause)] ?? messageOf(cause);
  return new MftshError('io', `cannot write ${what}: ${reason}`, { hint, cause });
}

/** Runs `work`, and turns its failure into one that names `what`. */
export function naming<Result>(what: string, work: () => Result): Result {
  try {
    return work();
  } catch (cause) {
    throw cannotWrite(what, cause);
  }
}

export const bytesOf = (data: string | Uint8Array): Uint8Array =>
  typeof data === 'string' ? Buffer.from(data) : data;

/** Writes at least one byte, and returns how many. It waits for a full pipe, as a blocking one does. */
export function writeSome(fd: number, bytes: Uint8Array, position: number | null = null): number {
  for (;;) {
    try {
      const written = writeSync(fd, bytes, 0, bytes.length, position);
      if (written > 0) return written;
      throw new Error('it takes no more bytes');
    } catch (error) {
      if (errnoOf(error) === 'EAGAIN') sleepSync(FULL_PIPE_WAIT_MS);
      else if (errnoOf(error) !== 'EINTR') throw error;
    }
  }
}

/** For a pipe that does not block. Returns how many bytes it took, which is 0 if it is full. */
export function writeWhatFits(fd: number, bytes: Uint8Array): number {
  try {
    return writeSync(fd, bytes);
  } catch (error) {
    if (errnoOf(error) === 'EAGAIN' || errnoOf(error) === 'EINTR') return 0;
    throw error;
  }
}

/** Writes every byte or throws the system's error, which `cannotWrite` puts into words. */
export function writeAll(fd: number, data: string | Uint8Array, position?: number): void {
  const bytes = bytesOf(data);
  for (let done = 0; done < bytes.length;)
    done += writeSome(fd, bytes.subarray(done), position === undefined ? null : position + done);
}

/** NFS and quotas may refuse bytes only now. Pipes and most devices have nothing to flush. */
export function flush(fd: number): void {
  try {
    fsyncSync(fd);
  } catch (error) {
    if (!['EINVAL', 'ENOTSUP', 'ENOSYS'].includes(errnoOf(error) ?? '')) throw error;
  }
}

export function writeAndFlush(fd: number, data: string | Uint8Array): void {
  writeAll(fd, data);
  flush(fd);
}

/** Closes `fd` after `work`. A failure to close counts, but never hides that of `work`. */
export function thenClose(fd: number, work: () => void): void {
  try {
    work();
  } catch (error) {
    try {
      closeSync(fd);
    } catch {
      // It is closed all the same.
    }
    throw error;
  }
  closeSync(fd);
}

/** Sets a sysfs or tracefs attribute. It takes one call: a second would be read as a new value. */
export function writeAttribute(path: string, value: string): void {
  const bytes = Buffer.from(value);
  naming(path, () => {
    const fd = openSync(path, constants.O_WRONLY);
    thenClose(fd, () => {
      const written = writeSync(fd, bytes);
      if (written < bytes.length) throw new Error(`it took ${written} of ${bytes.length} bytes`);
    });
  });
}
