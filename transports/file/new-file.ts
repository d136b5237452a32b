import { closeSync, lstatSync, openSync, rmSync, writeSync } from 'node:fs';
import { MftshError, errnoOf, messageOf } from '../core/errors.js';
import { type Holding, forget, hold, release } from '../core/holdings.js';

/** A file written as a stream. It never replaces another, and nothing waits in a buffer. */
export class NewFile {
  readonly path: string;
  bytesWritten = 0;
  #fd: number;

  constructor(path: string, mode = 0o666) {
    this.path = path;
    try {
      this.#fd = openSync(path, 'wx', mode);
    } catch (cause) {
      if (errnoOf(cause) !== 'EEXIST') throw this.#failure(cause);
      throw new MftshError('bad-file', `${path} exists already`, {
        hint: 'Choose another name, or remove it first.',
        cause,
      });
    }
  }

  write(data: string | Uint8Array): void {
    const bytes = typeof data === 'string' ? Buffer.from(data) : data;
    try {
      for (let done = 0; done < bytes.length;) done += writeSync(this.#fd, bytes, done);
    } catch (cause) {
      throw this.#failure(cause);
    }
    this.bytesWritten += bytes.length;
  }

  close(): void {
    if (this.#fd !== -1) closeSync(this.#fd);
    this.#fd = -1;
  }

  #failure(cause: unknown): MftshError {
    const reason = errnoOf(cause) === 'ENOSPC' ? 'the disk is full' : messageOf(cause);
    return new MftshError('io', `cannot write ${this.path}: ${reason}`, { cause });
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
  const unfinished: Holding = { kind: 'resource', what: path, release: () => rmSync(path) };
  hold(unfinished);
  try {
    await fill(file);
    forget(unfinished);
  } finally {
    file.close();
    release(unfinished);
  }
}
