// One SPI flash part, seen from its pins.
import { hex } from '../../core/bits.js';
import { SpiOpcode } from '../../core/flash-gateway-layouts.js';
import {
  type FlashPart,
  LARGE_SECTOR_BYTES,
  Maker,
  PAGE_BYTES,
  SMALL_SECTOR_BYTES,
  makerOf,
} from '../../core/flash-parts.js';
import {
  type Protection,
  decodeProtection,
  protectedRange,
  secondRegister,
} from '../../core/flash-protection.js';
import type { FlashCells } from './flash-cells.js';
import type { CardParts } from './parts.js';

const Status = { busy: 1, writeEnabled: 2, protection: 0x1c };
const SLOW_FLASH_POLLS = 3;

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
  readonly part: FlashPart;
  /** The bits of the first status register that outlast a command. */
  status: number;
  readonly #cells: FlashCells;
  readonly #base: number;
  readonly #parts: CardParts;
  readonly #shiftedIn = Buffer.alloc(PAGE_BYTES);
  #writeEnabled = false;
  #busyPolls = 0;
  #opcode: number | undefined;
  #address = 0;
  #dataBytes = 0;

  /** This part holds the cells from `base` on. */
  constructor(parts: CardParts, part: FlashPart, cells: FlashCells, base: number) {
    this.part = part;
    this.#parts = parts;
    this.#cells = cells;
    this.#base = base;
    this.status = this.#wakesProtected ? Status.protection : parts.spec.flash.status;
  }

  get protection(): Protection {
    return decodeProtection(this.part, { first: this.status, second: 0 });
  }

  /** Asserts chip select, and shifts in an opcode and its address. */
  begin(opcode: number, address: number, addressBytes: number): void {
    const { referee } = this.#parts;
    if (addressBytes !== (ADDRESS_BYTES[opcode] ?? 0)) {
      referee.flag(`SPI opcode ${hex(opcode, 2)} came with ${addressBytes} address bytes`);
    }
    referee.expect(this.#opcode === undefined, 'an SPI command began with chip select still held');
    const isHeard = this.#busyPolls === 0 || opcode === SpiOpcode.readStatus;
    this.#opcode = referee.expect(isHeard, 'the flash was given a command while busy')
      ? opcode
      : undefined;
    this.#address = (addressBytes === 4 ? address : address & 0xffffff) % this.part.bytes;
    this.#dataBytes = 0;
  }

  shiftOut(): number {
    const index = this.#dataBytes++;
    switch (this.#opcode) {
      case SpiOpcode.read:
      case SpiOpcode.read4:
        return (
          this.#cells.contents[this.#base + ((this.#address + index) & (this.part.bytes - 1))] ??
          0xff
        );
      case SpiOpcode.jedecId:
        return index < 3 ? (this.part.jedecId >> (16 - 8 * index)) & 0xff : 0;
      case SpiOpcode.readStatus:
        return (
          this.status |
          (this.#writeEnabled ? Status.writeEnabled : 0) |
          (this.#busyPolls > 0 ? Status.busy : 0)
        );
      case SpiOpcode.readStatus2:
      case SpiOpcode.readConfiguration:
      case SpiOpcode.readFunction:
        return 0;
      default:
        return 0xff;
    }
  }

  shiftIn(byte: number): void {
    this.#shiftedIn[this.#dataBytes++] = byte;
  }

  /** Releases chip select, which is when a write takes place. */
  end(): void {
    const opcode = this.#opcode;
    this.#opcode = undefined;
    switch (opcode) {
      case SpiOpcode.writeEnable:
        this.#writeEnabled = true;
        break;
      case SpiOpcode.readStatus:
        if (this.#busyPolls > 0) this.#busyPolls--;
        break;
      case SpiOpcode.eraseSmall:
      case SpiOpcode.eraseSmall4:
        if (this.#takeWriteEnable()) this.erase(this.#address, SMALL_SECTOR_BYTES);
        break;
      case SpiOpcode.eraseLarge:
      case SpiOpcode.eraseLarge4:
        if (this.#takeWriteEnable()) this.erase(this.#address, LARGE_SECTOR_BYTES);
        break;
      case SpiOpcode.program:
      case SpiOpcode.program4:
        if (this.#takeWriteEnable()) this.#programPage();
        break;
      case SpiOpcode.writeStatus:
        if (this.#takeWriteEnable()) this.#writeStatus();
    }
  }

  forget(): void {
    [this.#opcode, this.#writeEnabled, this.#busyPolls] = [undefined, false, 0];
  }

  /** As on real parts, a write to protected cells is ignored in silence. */
  erase(address: number, bytes: number): void {
    const offered =
      bytes === this.part.sectorBytes || (bytes === LARGE_SECTOR_BYTES && this.part.hasLargeErase);
    if (!this.#parts.referee.expect(offered, `${this.part.type} has no erase of ${bytes} bytes`))
      return;
    const start = address - (address % bytes);
    if (!this.#isProtected(start, bytes)) this.#cells.erase(this.#base + start, bytes);
  }

  program(address: number, data: Buffer): void {
    if (!this.#isProtected(address, data.length)) this.#cells.program(this.#base + address, data);
  }

  get #wakesProtected(): boolean {
    return makerOf(this.part) === Maker.sst || makerOf(this.part) === Maker.atmel;
  }

  #isProtected(address: number, bytes: number): boolean {
    if (this.status === 0) return false;
    if (this.#wakesProtected) return (this.status & Status.protection) !== 0;
    const [start, end] = protectedRange(this.protection, this.part.bytes);
    return address < end && address + bytes > start;
  }

  #programPage(): void {
    const room = makerOf(this.part) === Maker.sst ? 1 : PAGE_BYTES - (this.#address % PAGE_BYTES);
    this.#parts.referee.expect(
      this.#dataBytes <= room,
      'a flash program ran past the end of its page',
    );
    this.program(this.#address, this.#shiftedIn.subarray(0, Math.min(room, this.#dataBytes)));
  }

  #writeStatus(): void {
    const bytes = secondRegister(this.part)?.writtenWithFirst ? 2 : 1;
    this.#parts.referee.expect(
      this.#dataBytes >= bytes,
      'a status write cleared the second register',
    );
    this.status = this.#shiftedIn.readUInt8(0) & ~(Status.busy | Status.writeEnabled);
  }

  #takeWriteEnable(): boolean {
    const { referee, spec } = this.#parts;
    const enabled = referee.expect(
      this.#writeEnabled,
      'the flash was written without write enable',
    );
    this.#writeEnabled = false;
    if (spec.faults.has('slow-flash')) this.#busyPolls = SLOW_FLASH_POLLS;
    return enabled;
  }
}
