// The cells of all a card's flash parts: how they wear, and what a power cut leaves of a write.
import { filler } from './cr-memory.js';

export class FlashCells {
  readonly contents: Buffer;
  changed = false;
  /** Erases and programs so far. */
  steps = 0;
  /** The power fails during this step, counted from 1. */
  cutAtStep: number;
  /** Bit 0 of this byte can no longer be changed. */
  wornAddress: number;
  readonly #onPowerCut: () => void;

  constructor(
    contents: Buffer,
    faults: { cutAtStep: number; wornAddress: number },
    onPowerCut: () => void,
  ) {
    this.contents = contents;
    this.cutAtStep = faults.cutAtStep;
    this.wornAddress = faults.wornAddress;
    this.#onPowerCut = onPowerCut;
  }

  erase(address: number, bytes: number): void {
    this.#write(address, bytes, (cells) => cells.fill(0xff));
  }

  program(address: number, data: Buffer): void {
    this.#write(address, data.length, (cells) => {
      for (let index = 0; index < data.length; index++)
        cells[index] = (cells[index] ?? 0) & (data[index] ?? 0);
    });
  }

  #write(address: number, bytes: number, change: (cells: Buffer) => unknown): void {
    if (++this.steps > this.cutAtStep) return;
    const cells = this.contents.subarray(address, address + bytes);
    const worn = this.wornAddress - address;
    const tears = this.steps === this.cutAtStep;
    const before = tears || (worn >= 0 && worn < bytes) ? Buffer.from(cells) : undefined;
    change(cells);
    this.changed = true;
    if (!before) return;
    if (tears) this.#tear(cells, before);
    if (worn >= 0 && worn < bytes)
      cells[worn] = (cells.readUInt8(worn) & ~1) | (before.readUInt8(worn) & 1);
  }

  /** The step's number chooses what is left undone: the end, the start, or bits all over. */
  #tear(cells: Buffer, before: Buffer): void {
    const noise = filler(this.steps, 1);
    const point = (noise >>> 8) % cells.length;
    const kind = noise % 3;
    before.forEach((old, index) => {
      const undone =
        kind === 2 ? filler(index, this.steps) : (kind === 0) === index >= point ? 0xff : 0;
      cells[index] = (cells.readUInt8(index) & ~undone & 0xff) | (old & undone);
    });
    this.#onPowerCut();
  }
}
