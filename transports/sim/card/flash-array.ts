import { partNamed } from '../../core/flash-parts.js';
import { FlashCells } from './flash-cells.js';
import type { CardParts } from './parts.js';
import { SpiFlash } from './spi-flash.js';

/** A card's flash parts, joined into one address range. */
export class FlashArray {
  readonly cells: FlashCells;
  readonly contents: Buffer;
  readonly banks: readonly SpiFlash[];
  readonly #bankBytes: number;

  constructor(parts: CardParts, contents: Buffer, onPowerCut: () => void) {
    const { part: name, banks, ...faults } = parts.spec.flash;
    const bytes = (this.#bankBytes = contents.length / banks);
    const part = partNamed(name ?? (bytes > 1 << 24 ? 'W25Qxxx' : 'W25QxxBV'), bytes);
    this.contents = contents;
    this.cells = new FlashCells(contents, faults, onPowerCut);
    this.banks = Array.from(
      { length: banks },
      (_, bank) => new SpiFlash(parts, part, this.cells, bank * bytes),
    );
  }

  /** A command that a power cut left unfinished is forgotten. */
  deselect(): void {
    for (const bank of this.banks) bank.forget();
  }

  /** For firmware, which needs no gateway. */
  erase(address: number, bytes: number): void {
    this.banks[Math.floor(address / this.#bankBytes)]?.erase(address % this.#bankBytes, bytes);
  }

  program(address: number, data: Buffer): void {
    this.banks[Math.floor(address / this.#bankBytes)]?.program(address % this.#bankBytes, data);
  }
}
