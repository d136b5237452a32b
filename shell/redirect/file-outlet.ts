// `> FILE` and `>> FILE`.
import { closeSync, constants, openSync } from 'node:fs';
import { flush, naming, thenClose, writeAll } from '../../transports/core/write-all.js';
import type { Outlet } from './outlet.js';

const { O_WRONLY, O_CREAT, O_APPEND, O_TRUNC, O_NONBLOCK } = constants;
/** A FIFO that nobody reads is then an error, and not a wait that Ctrl-C cannot end. */
const FLAGS = O_WRONLY | O_CREAT | O_NONBLOCK;

/** Unlike a system shell, it empties the file only when the tool has something to put there. */
export class FileOutlet implements Outlet {
  readonly #path: string;
  #fd: number;
  #mustEmpty: boolean;

  /** Opens it at once, so that a tool whose output would be lost does not run. */
  constructor(path: string, appends: boolean) {
    this.#path = path;
    this.#mustEmpty = !appends;
    this.#fd = naming(path, () => openSync(path, FLAGS | O_APPEND));
  }

  write(text: string): void {
    naming(this.#path, () => writeAll(this.descriptor(), text));
  }

  descriptor(): number {
    if (!this.#mustEmpty) return this.#fd;
    const before = this.#fd;
    this.#fd = naming(this.#path, () => openSync(this.#path, FLAGS | O_TRUNC));
    this.#mustEmpty = false;
    closeSync(before);
    return this.#fd;
  }

  finish(worked: boolean): Promise<number> {
    const fd = worked ? this.descriptor() : this.#fd;
    this.#fd = -1;
    naming(this.#path, () => thenClose(fd, () => flush(fd)));
    return Promise.resolve(0);
  }

  async abandon(): Promise<void> {
    if (this.#fd !== -1) await this.finish(false);
  }
}
