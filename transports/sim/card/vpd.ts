// Vital product data. Source: the PCI Local Bus specification, appendix I.
import type { Vpd } from '../../core/target.js';
import type { Board } from '../board.js';
import type { TableEntry } from '../images/boot-rom.js';
import type { CardParts } from './parts.js';

const Tag = { name: 0x82, readOnly: 0x90, writable: 0x91, end: 0x78 };
const PAGE_BYTES = 256;
/** As lspci shows of a real ConnectX-3, where an RW field fills each page after the first. */
const FS2_PAGES = 16;
const VPD_SECTION = 0xe3;

function keyword(name: string, value: string): Buffer {
  return Buffer.from(name + String.fromCharCode(value.length) + value, 'latin1');
}

function resource(tag: number, ...fields: Buffer[]): Buffer {
  const body = Buffer.concat(fields);
  return Buffer.concat([Buffer.of(tag, body.length & 0xff, body.length >> 8), body]);
}

function buildVpd(board: Board, pages: number): Buffer {
  const fixed = Buffer.concat([
    resource(Tag.name, Buffer.from(board.description)),
    resource(
      Tag.readOnly,
      keyword('PN', board.partNumber),
      keyword('EC', 'A1'),
      keyword('SN', board.serialNumber),
      keyword('RV', '\0'),
    ),
  ]);
  // The last byte so far is RV's, which makes the sum 0.
  fixed[fixed.length - 1] = -fixed.reduce((sum, byte) => sum + byte, 0) & 0xff;
  const assetTag = keyword('YA', 'N/A');
  const free = Array.from({ length: pages }, (_, page) => {
    const before = page === 0 ? fixed.length + resource(Tag.writable, assetTag).length : 0;
    const endTag = page === pages - 1 ? 1 : 0;
    return keyword('RW', '\0'.repeat(PAGE_BYTES - before - keyword('RW', '').length - endTag));
  });
  return Buffer.concat([fixed, resource(Tag.writable, assetTag, ...free), Buffer.of(Tag.end)]);
}

export class VpdStore implements Vpd {
  readonly bytes: Buffer;
  readonly #parts: CardParts;

  constructor(parts: CardParts) {
    this.#parts = parts;
    this.bytes = buildVpd(parts.board, parts.spec.chip.image === 'FS2' ? FS2_PAGES : 1);
  }

  read(offset: number, bytes: number): Buffer {
    return Buffer.from(this.bytes.subarray(offset, offset + bytes));
  }

  /** A host writes whole dwords, so one may straddle the section's edge if it changes nothing there. */
  write(offset: number, data: Uint8Array): void {
    const { length } = this.bytes;
    let start = 0;
    const endOf = (at: number): number => at + 3 + this.bytes.readUInt16LE(at + 1);
    while (start + 3 <= length && this.bytes[start] !== Tag.writable) start = endOf(start);
    const [first, end] = start + 3 <= length ? [start + 3, Math.min(endOf(start), length)] : [0, 0];
    const isAllowed = (byte: number, index: number): boolean => {
      const at = offset + index;
      const sharesDword = (at | 3) >= first && (at & ~3) < end;
      return (at >= first && at < end) || (sharesDword && byte === this.bytes[at]);
    };
    const isInside = data.every(isAllowed);
    if (this.#parts.referee.expect(isInside, 'VPD was written outside its writable section'))
      this.bytes.set(data, offset);
  }

  /** Firmware takes the read-only part from the flash, where that holds one. */
  reload(deviceData: readonly TableEntry[]): void {
    const section = deviceData.find(({ type }) => type === VPD_SECTION)?.data;
    if (!section?.length || section.equals(this.bytes.subarray(0, section.length))) return;
    section.copy(this.bytes.fill(0));
  }
}
