// A Winbond W25Q part, seen from its pins.
import { hex } from '../../core/bits.js';
import { SpiOpcode } from '../../core/flash-gateway-layouts.js';
import type { Referee } from './referee.js';

export const SMALL_SECTOR_BYTES = 0x1000;
const LARGE_SECTOR_BYTES = 0x10000;
const PAGE_BYTES = 0x100;
const WRITE_ENABLED = 1 << 1;

const ADDRESS_BYTES: Partial<Record<number, number>> = {
  [SpiOpcode.read]: 3,
  [SpiOpcode.program]: 3,
  [SpiOpcode.eraseSmall]: 3,
  [SpiOpcode.eraseLarge]: 3,
  [SpiOpcode.read4]: 4,
  [SpiOpcode.program4]: 4,
  [SpiOpcode.eraseSmall4]: 4,
  [SpiOpcode.eraseLarge4]: 4,
};

export class SpiFlash {
  readonly contents: Buffer;
  readonly jedecId: readonly [maker: number, type: number, density: number];
  changed = false;
  readonly #referee: Referee;
  #status = 0;
  #opcode: number | undefined;
  #address = 0;
  #dataBytes = 0;

  constructor(contents: Buffer, referee: Referee) {
    this.contents = contents;
    this.#referee = referee;
    const density = Math.log2(contents.length);
    this.jedecId = [0xef, density > 24 ? 0x70 : 0x40, density];
  }

  /** Asserts chip select, and shifts in an opcode and its address. */
  begin(opcode: number, address: number, addressBytes: number): void {
    if (addressBytes !== (ADDRESS_BYTES[opcode] ?? 0)) {
      this.#referee.flag(`SPI opcode ${hex(opcode, 2)} came with ${addressBytes} address bytes`);
    }
    this.#opcode = opcode;
    this.#address = (address % 256 ** addressBytes) % this.contents.length;
    this.#dataBytes = 0;
  }

  shiftOut(): number {
    const index = this.#dataBytes++;
    switch (this.#opcode) {
      case SpiOpcode.read:
      case SpiOpcode.read4:
        return this.contents[(this.#address + index) % this.contents.length] ?? 0xff;
      case SpiOpcode.jedecId:
        return this.jedecId[index] ?? 0;
      case SpiOpcode.readStatus:
        return this.#status;
      case SpiOpcode.readStatus2:
        return 0;
      default:
        return 0xff;
    }
  }

  shiftIn(byte: number): void {
    const index = this.#dataBytes++;
    if (this.#opcode !== SpiOpcode.program && this.#opcode !== SpiOpcode.program4) return;
    if (!this.#mayWrite()) return;
    const inPage = (this.#address % PAGE_BYTES) + index;
    this.#referee.expect(inPage < PAGE_BYTES, 'a flash program ran past the end of its page');
    const address = this.#address - (this.#address % PAGE_BYTES) + (inPage % PAGE_BYTES);
    this.contents[address] = (this.contents[address] ?? 0xff) & byte;
    this.changed = true;
  }

  /** Releases chip select. */
  end(): void {
    switch (this.#opcode) {
      case SpiOpcode.writeEnable:
        this.#status |= WRITE_ENABLED;
        break;
      case SpiOpcode.eraseSmall:
      case SpiOpcode.eraseSmall4:
        this.#erase(SMALL_SECTOR_BYTES);
        break;
      case SpiOpcode.eraseLarge:
      case SpiOpcode.eraseLarge4:
        this.#erase(LARGE_SECTOR_BYTES);
        break;
      case SpiOpcode.program:
      case SpiOpcode.program4:
      case SpiOpcode.writeStatus:
        this.#status &= ~WRITE_ENABLED;
    }
    this.#opcode = undefined;
  }

  #erase(sectorBytes: number): void {
    if (!this.#mayWrite()) return;
    const start = this.#address - (this.#address % sectorBytes);
    this.contents.fill(0xff, start, start + sectorBytes);
    this.changed = true;
    this.#status &= ~WRITE_ENABLED;
  }

  #mayWrite(): boolean {
    const enabled = (this.#status & WRITE_ENABLED) !== 0;
    return this.#referee.expect(enabled, 'the flash was written without write enable');
  }
}
