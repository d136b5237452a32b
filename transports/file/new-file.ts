import { constants, lstatSync, openSync, rmSync, statSync } from 'node:fs';
import { MftshError, errnoOf } from '../core/errors.js';
import { type Holding, forget, hold, release } from '../core/holdings.js';
import { bytesOf, cannotWrite, flush, thenClose, writeAll } from '../core/write-all.js';
import { destinationOf, flushFolderOf } from './destination.js';

/** Opens what exists but has no contents to lose: a pipe, our own output, or /dev/null. */
function openOutlet(path: string): { fd: number; isLent: boolean } | undefined {
  const { stats, standardFd } = destinationOf(path);
  if (standardFd !== undefined) return { fd: standardFd, isLent: true };
  const isNull = stats?.isCharacterDevice() && stats.rdev === statSync('/dev/null').rdev;
  if (!isNull && !stats?.isFIFO()) return undefined;
  // Only with O_CREAT does the kernel refuse a FIFO that a stranger has put in /tmp.
  return { fd: openSync(path, constants.O_WRONLY | constants.O_CREAT), isLent: false };
}

/** A file written as a stream. It never replaces another, and nothing waits in a buffer. */
export class NewFile {
  readonly path: string;
  /** False for a pipe, /dev/stdout or /dev/null, which is never removed. */
  readonly isRegular: boolean = true;
  bytesWritten = 0;
  #fd: number;
  readonly #isLent: boolean = false;
  #failure: MftshError | undefined;

  constructor(path: string, mode = 0o666) {
    this.path = path;
    try {
      this.#fd = openSync(path, 'wx', mode);
    } catch (cause) {
      if (errnoOf(cause) !== 'EEXIST') throw cannotWrite(path, cause);
      const outlet = this.#attempt(() => openOutlet(path));
      if (!outlet) {
        throw new MftshError('bad-file', `${path} exists already`, {
          hint: 'Choose another name, or remove it first.',
          cause,
        });
      }
      this.#fd = outlet.fd;
      this.#isLent = outlet.isLent;
      this.isRegular = false;
    }
  }

  /** A stream without its whole head would not open, so none is left. */
  static withHead(path: string, head: string | Uint8Array, mode?: number): NewFile {
    const file = new NewFile(path, mode);
    try {
      file.write(head);
    } catch (error) {
      file.discard();
      throw error;
    }
    return file;
  }

  /** After one failure every write fails: nothing may follow a record that is half there. */
  write(data: string | Uint8Array): void {
    if (this.#failure) throw this.#failure;
    const bytes = bytesOf(data);
    this.#attempt(() => writeAll(this.#fd, bytes));
    this.bytesWritten += bytes.length;
  }

  /** Once it returns, all that was written is on the disk. */
  close(): void {
    this.#close((fd) => {
      flush(fd);
      if (this.isRegular) flushFolderOf(this.path);
    });
  }

  /** For a file that is of no use unless it is whole: closes it, or removes it and says why. */
  finish(): void {
    try {
      if (this.#failure) throw this.#failure;
      this.close();
    } catch (error) {
      this.discard();
      throw error;
    }
  }

  /** Closes the file and removes it. */
  discard(): void {
    try {
      this.#close(() => undefined);
    } catch {
      // Its bytes no longer matter.
    }
    if (this.isRegular) rmSync(this.path, { force: true });
  }

  #close(finish: (fd: number) => void): void {
    const fd = this.#fd;
    this.#fd = -1;
    if (fd !== -1)
      this.#attempt(() => (this.#isLent ? finish(fd) : thenClose(fd, () => finish(fd))));
  }

  #attempt<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (cause) {
      throw (this.#failure ??= cannotWrite(this.path, cause));
    }
  }
}

/** `stem.extension`, or if that is taken `stem-2.extension`, and so on. */
export function unusedName(stem: string, extension: string): string {
  for (let number = 1; ; number++) {
    const name = `${stem}${number === 1 ? '' : `-${number}`}${extension}`;
    if (!lstatSync(name, { throwIfNoEntry: false })) return name;
  }
}

/** For a file that is of no use unless it is whole: it is removed if `fill` does not finish. */
export async function writeWhole(
  path: string,
  fill: (file: NewFile) => Promise<void> | void,
  mode?: number,
): Promise<void> {
  const file = new NewFile(path, mode);
  const unfinished: Holding = { kind: 'resource', what: path, release: () => file.discard() };
  hold(unfinished);
  try {
    await fill(file);
    file.finish();
    forget(unfinished);
  } finally {
    release(unfinished);
  }
}
