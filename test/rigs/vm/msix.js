// MSI-X. Source: the PCI Local Bus specification, section 6.8.2.
const VECTORS = 8;
const ENTRY_BYTES = 16;
const TABLE = 0x4000;
const PENDING_BITS = 0x5000;

export class Msix {
  #table = Buffer.alloc(VECTORS * ENTRY_BYTES);
  #pending = new Set();
  #send;

  /** `send` stores a dword at a bus address, which is all that an interrupt is. */
  constructor(send) {
    this.#send = send;
  }

  /** Its three dwords in config space. Both of its structures lie in BAR 0. */
  static capability(next) {
    return [((VECTORS - 1) << 16) | (next << 8) | 0x11, TABLE, PENDING_BITS];
  }

  holds(offset) {
    return offset >= TABLE && offset < TABLE + this.#table.length;
  }

  load(offset) {
    return this.#table.readUInt32LE(offset - TABLE);
  }

  store(offset, value) {
    this.#table.writeUInt32LE(value, offset - TABLE);
    for (const vector of [...this.#pending]) this.raise(vector);
  }

  raise(vector) {
    const [address, , data, control] = [0, 4, 8, 12].map((offset) =>
      this.#table.readUInt32LE(vector * ENTRY_BYTES + offset),
    );
    const isMasked = control & 1 || address === 0;
    if (isMasked) return void this.#pending.add(vector);
    this.#pending.delete(vector);
    this.#send(address, data);
  }
}
