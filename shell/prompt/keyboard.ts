import { PassThrough } from 'node:stream';
import type { ReadStream } from 'node:tty';

const LINE_END = /\r\n?|\n/;

/**
 * Stands between the terminal and the REPL. While a line runs, the terminal is handed back in its
 * normal mode, so that Ctrl-C is a signal, and the rest of a pasted text waits its turn.
 */
export class Keyboard extends PassThrough {
  readonly isTTY = true;
  readonly #terminal: ReadStream;
  #waiting = '';
  #suspended = true;

  readonly #onKeys = (keys: string | Buffer): void => {
    this.#waiting += keys.toString();
    this.#feed();
  };

  constructor(terminal: ReadStream) {
    super();
    this.#terminal = terminal.setEncoding('utf8');
    terminal.once('end', () => this.end());
  }

  /** For readline, which leaves raw mode on Ctrl-Z and at the end. */
  setRawMode(raw: boolean): this {
    this.#terminal.setRawMode(raw);
    return this;
  }

  suspend(): void {
    this.#suspended = true;
    this.#terminal.off('data', this.#onKeys).pause().setRawMode(false);
  }

  /** After Ctrl-C the rest of a paste is dropped, as a system shell does. */
  listen({ dropWaiting }: { dropWaiting: boolean }): void {
    if (dropWaiting) this.#waiting = '';
    this.#suspended = false;
    this.#terminal.setRawMode(true).on('data', this.#onKeys).resume();
    this.#feed();
  }

  /** Passes on waiting keys, up to the next line that runs. */
  #feed(): void {
    while (!this.#suspended && this.#waiting !== '') {
      const end = LINE_END.exec(this.#waiting);
      const keys = end ? `${this.#waiting.slice(0, end.index)}\r` : this.#waiting;
      this.#waiting = end ? this.#waiting.slice(end.index + end[0].length) : '';
      this.emit('data', keys);
    }
  }
}
