/** Cuts a stream of bytes into the messages that `delimiter` ends. */
export class Splitter {
  readonly #delimiter: string;
  readonly #maxLength: number;
  readonly #decoder = new TextDecoder();
  #partial = '';
  /** Set for good once a message is too long. Those before it are still returned. */
  overflowed = false;

  constructor(delimiter: string, maxLength: number) {
    this.#delimiter = delimiter;
    this.#maxLength = maxLength;
  }

  push(bytes: Uint8Array): string[] {
    if (this.overflowed) return [];
    const pieces = this.#decoder.decode(bytes, { stream: true }).split(this.#delimiter);
    pieces[0] = this.#partial + (pieces[0] ?? '');
    const tooLong = pieces.findIndex(({ length }) => length > this.#maxLength);
    this.overflowed = tooLong !== -1;
    if (this.overflowed) return pieces.slice(0, tooLong);
    this.#partial = pieces.pop() ?? '';
    return pieces;
  }
}
