/** Enough to fill a LAN, and small enough for any socket's buffer. */
const WIDEST = 256;

/**
 * Says what to send next of a run of requests. The vendor's server leaves Nagle's algorithm on, so
 * it holds its replies for 40 ms unless each one that arrives is acknowledged by more data. So the
 * window narrows towards the end, and where it has no room, one byte of the next request is sent.
 */
export class SlidingWindow {
  readonly #text: string;
  readonly #delimiter: string;
  readonly #count: number;
  #sentLength = 0;
  #sentWhole = 0;

  /** `text` holds `count` requests, each with its delimiter. */
  constructor(text: string, delimiter: string, count: number) {
    this.#text = text;
    this.#delimiter = delimiter;
    this.#count = count;
  }

  next(answered: number): string {
    const from = this.#sentLength;
    if (from === this.#text.length) return '';
    const width = Math.min(WIDEST, Math.ceil((this.#count - answered) / 2));
    for (; this.#sentWhole < answered + width; this.#sentWhole++) {
      this.#sentLength = this.#text.indexOf(this.#delimiter, this.#sentLength) + 1;
    }
    if (this.#sentLength === from && this.#text[this.#sentLength++] === this.#delimiter) {
      this.#sentWhole++;
    }
    return this.#text.slice(from, this.#sentLength);
  }
}
