// Which call a value came from, so that it is shown in that call's view at any later time.
// The sandbox's guest has this too, so it uses nothing of Node's.

export interface Origin<Operation> {
  readonly operation: Operation;
  readonly firstArgument: unknown;
  /** For a part of the bytes that the call returned, how far into them it starts. */
  readonly offset?: number;
}

/** A number has no identity. So it is given its origin only on its way from a call to the screen. */
export class Viewed<Operation> {
  readonly value: unknown;
  readonly origin: Origin<Operation>;

  constructor(value: unknown, origin: Origin<Operation>) {
    this.value = value;
    this.origin = origin;
  }
}

interface Span<Operation> {
  readonly start: number;
  readonly end: number;
  readonly origin: Origin<Operation>;
}

/** As many as fit in one of Node's pools of small buffers. */
const MOST_SPANS = 1024;

export class Origins<Operation> {
  readonly #ofObjects = new WeakMap<object, Origin<Operation>>();
  readonly #ofBytes = new WeakMap<ArrayBufferLike, Span<Operation>[]>();

  note(result: object, origin: Origin<Operation>): void {
    this.#ofObjects.set(result, origin);
    if (!(result instanceof Uint8Array)) return;
    const spans = this.#ofBytes.get(result.buffer) ?? [];
    const { byteOffset: start, length } = result;
    if (spans.push({ start, end: start + length, origin }) > MOST_SPANS) spans.shift();
    this.#ofBytes.set(result.buffer, spans);
  }

  /** What to show for `given`, and where that came from. */
  unpack(given: unknown): { value: unknown; origin: Origin<Operation> | undefined } {
    if (given instanceof Viewed) return given as Viewed<Operation>;
    return { value: given, origin: this.#ofObjects.get(given as object) ?? this.#ofPart(given) };
  }

  #ofPart(part: unknown): Origin<Operation> | undefined {
    if (!(part instanceof Uint8Array)) return undefined;
    const { buffer, byteOffset, length } = part;
    const span = this.#ofBytes
      .get(buffer)
      ?.findLast(({ start, end }) => start <= byteOffset && byteOffset + length <= end);
    return span && { ...span.origin, offset: (span.origin.offset ?? 0) + byteOffset - span.start };
  }
}
