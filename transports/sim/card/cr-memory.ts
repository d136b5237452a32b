interface Register {
  read?(): number;
  /** The value without the side effect of a read, for the dump view. */
  peek?(): number;
  write?(value: number): void;
}

/** No public map names CR space, so an unmodelled address holds a hash of itself. */
export function filler(address: number, seed: number): number {
  let value = Math.imul(address ^ (seed << 20), 0x9e3779b1);
  value = Math.imul(value ^ (value >>> 15), 0x85ebca6b);
  return (value ^ (value >>> 13)) >>> 0;
}

/** CR space: plain memory, but for the registers that the card's blocks attach. */
export class CrMemory {
  /** What the host has stored. */
  readonly written = new Map<number, number>();
  readonly #resetValues = new Map<number, number>();
  readonly #registers = new Map<number, Register>();
  readonly #seed: number;

  constructor(seed: number) {
    this.#seed = seed;
  }

  attach(address: number, register: Register): void {
    this.#registers.set(address, register);
  }

  constant(address: number, value: number): void {
    this.attach(address, { read: () => value, write: () => undefined });
  }

  preset(address: number, values: readonly number[]): void {
    values.forEach((value, index) => this.#resetValues.set(address + index * 4, value));
  }

  /** Backs a run of addresses with a block's own memory. */
  window(address: number, dwords: Uint32Array, onWrite?: (index: number) => void): void {
    dwords.forEach((_, index) => {
      this.attach(address + index * 4, {
        read: () => dwords[index] ?? 0,
        write(value) {
          dwords[index] = value;
          onWrite?.(index);
        },
      });
    });
  }

  read(address: number): number {
    return (
      this.#registers.get(address)?.read?.() ??
      this.written.get(address) ??
      this.#resetValues.get(address) ??
      filler(address, this.#seed)
    );
  }

  peek(address: number): number {
    return this.#registers.get(address)?.peek?.() ?? this.read(address);
  }

  write(address: number, value: number): void {
    const register = this.#registers.get(address);
    if (register?.write) register.write(value);
    else this.written.set(address, value);
  }
}
