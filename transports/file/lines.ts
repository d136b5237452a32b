import { closeSync, openSync, readSync } from 'node:fs';
import type { TextDecoder } from 'node:util';
import { MftshError } from '../core/errors.js';
import { decoderFor, unreadable } from './read-file.js';

const CHUNK_BYTES = 1 << 16;
/** A final CR may be the first half of a CRLF. */
const LINE_END = /\r\n|\n|\r(?!$)/;

/** Splits bytes into lines as they arrive, in whichever encoding and line ending they were saved. */
export class LineSplitter {
  readonly #source: string;
  readonly #maxLength: number;
  #decoder: TextDecoder | undefined;
  #partial = '';
  /** Kept apart from `#partial`, since a look at a long one's end would copy all of it. */
  #heldBack = '';

  constructor(source: string, maxLength: number) {
    this.#source = source;
    this.#maxLength = maxLength;
  }

  push(chunk: Uint8Array): string[] {
    if (this.#partial.length > this.#maxLength) {
      const limit = `${this.#maxLength >> 20} MiB`;
      throw new MftshError('bad-file', `a line of ${this.#source} is over the limit of ${limit}`);
    }
    this.#decoder ??= decoderFor(chunk);
    const text = this.#heldBack + this.#decoder.decode(chunk, { stream: true });
    this.#heldBack = text.endsWith('\r') ? '\r' : '';
    const lines = text.includes('\r') ? text.split(LINE_END) : text.split('\n');
    if (this.#heldBack) lines.push((lines.pop() ?? '').slice(0, -1));
    lines[0] = this.#partial + (lines[0] ?? '');
    this.#partial = lines.pop() ?? '';
    return lines;
  }

  /** What follows the last line ending. */
  get rest(): string {
    return this.#partial;
  }
}

/** Each chunk is valid only until the next is asked for. */
export function* chunksOf(path: string, what: string): Generator<Buffer, void> {
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    for (let length; (length = readSync(fd, chunk)) > 0;) yield chunk.subarray(0, length);
  } catch (cause) {
    throw unreadable(path, what, cause);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

interface LineGroup {
  readonly lines: string[];
  /** The last group has one line: whatever follows the last line ending, which may be nothing. */
  readonly isLast: boolean;
}

/** Yields a text file of any size, some lines at a time. */
export function* lineGroupsOf(
  path: string,
  what: string,
  maxLength = 1 << 20,
): Generator<LineGroup, void> {
  const splitter = new LineSplitter(path, maxLength);
  for (const chunk of chunksOf(path, what)) yield { lines: splitter.push(chunk), isLast: false };
  yield { lines: [splitter.rest], isLast: true };
}
