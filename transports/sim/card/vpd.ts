// Vital product data. Source: the PCI Local Bus specification, appendix I.
import type { Board } from '../board.js';

const Tag = { name: 0x82, readOnly: 0x90, writable: 0x91, end: 0x78 };
const VPD_BYTES = 256;

function keyword(name: string, value: string): Buffer {
  return Buffer.from(name + String.fromCharCode(value.length) + value, 'latin1');
}

function resource(tag: number, ...fields: Buffer[]): Buffer {
  const body = Buffer.concat(fields);
  return Buffer.concat([Buffer.of(tag, body.length & 0xff, body.length >> 8), body]);
}

export function buildVpd(board: Board): Buffer {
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
  const writable = (freeBytes: number): Buffer =>
    resource(Tag.writable, keyword('YA', 'N/A'), keyword('RW', '\0'.repeat(freeBytes)));
  const freeBytes = VPD_BYTES - fixed.length - writable(0).length - 1;
  return Buffer.concat([fixed, writable(freeBytes), Buffer.of(Tag.end)]);
}
