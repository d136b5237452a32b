/** A bit field inside the dword at `address`. Bit 0 is the least significant. */
export interface BitField {
  readonly address: number;
  readonly bit: number;
  readonly width: number;
}

export const ALL_ONES = 0xffffffff;

export function hex(value: number | bigint, digits = 1): string {
  return `0x${value.toString(16).padStart(digits, '0')}`;
}

/** The `hex` that users call. */
export function signedHex(value: number | bigint, digits?: number): string {
  return value < 0 ? `-${hex(-value, digits)}` : hex(value, digits);
}

const HEX_BYTES = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));

/** The same as `hex(dword, 8)`, and several times as fast, which counts in a dump. */
export function hexDword(dword: number): string {
  const byte = (shift: number): string => HEX_BYTES[(dword >>> shift) & 0xff] ?? '';
  return `0x${byte(24)}${byte(16)}${byte(8)}${byte(0)}`;
}

export function lowBits(width: number): number {
  return ALL_ONES >>> (32 - width);
}

export function extract(dword: number, bit: number, width: number): number {
  return ((dword >>> bit) & lowBits(width)) >>> 0;
}

export function insert(dword: number, bit: number, width: number, value: number): number {
  const mask = lowBits(width) << bit;
  return ((dword & ~mask) | ((value << bit) & mask)) >>> 0;
}

export function swapBytes(dword: number): number {
  return (
    ((dword << 24) | ((dword & 0xff00) << 8) | ((dword >>> 8) & 0xff00) | (dword >>> 24)) >>> 0
  );
}

export function isDword(value: unknown): value is number {
  return typeof value === 'number' && value >>> 0 === value;
}

/** Splits a big-endian byte stream into dwords, padding the last with zeros. */
export function toDwords(bytes: Uint8Array): Uint32Array {
  const dwords = new Uint32Array(Math.ceil(bytes.length / 4));
  for (let index = 0; index < bytes.length; index++) {
    const dword = dwords[index >> 2] ?? 0;
    dwords[index >> 2] = (dword | ((bytes[index] ?? 0) << (24 - 8 * (index & 3)))) >>> 0;
  }
  return dwords;
}

export function toBytes(dwords: ArrayLike<number>): Buffer {
  const bytes = Buffer.allocUnsafe(dwords.length * 4);
  for (let index = 0; index < dwords.length; index++) {
    bytes.writeUInt32BE(dwords[index] ?? 0, index * 4);
  }
  return bytes;
}

/** Several times as fast as `Array.from`, which goes through an iterator. */
export function toList(dwords: Uint32Array): number[] {
  const list = new Array<number>(dwords.length);
  for (let index = 0; index < list.length; index++) list[index] = dwords[index] ?? 0;
  return list;
}
