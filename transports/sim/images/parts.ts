// What the image formats share. Source: mstflint mlxfwops/lib/fw_ops.cpp.
import { toBytes } from '../../core/bits.js';
import { imageCrc } from '../../file/image-crc.js';
import type { Board } from '../board.js';

export const FS2_FS3_MAGIC = toBytes([0x4d544657, 0x8cdfd000, 0xdead9270, 0x4154beef]);
export const FS4_MAGIC = toBytes([0x4d544657, 0xabcdef00, 0xfade1234, 0x5678dead]);
export const FIRST_BOOT_BLOCK = 0x38;
/** BCD, as images store it. */
export const BUILD_DATE = 0x20260101;

/** Puts the CRC of everything before it in the last dword. */
export function sealed(part: Buffer): Buffer {
  part.writeUInt32BE(imageCrc(part.subarray(0, -4)), part.length - 4);
  return part;
}

/** The smallest boot block that flint accepts. It holds no code. */
export function emptyBootBlock(): Buffer {
  return sealed(toBytes([0, 4, 0, 0, 0, 0, 0, 0]));
}

export function paddedText(text: string, bytes: number): Buffer {
  const field = Buffer.alloc(bytes);
  field.write(text, 'latin1');
  return field;
}

export function versionDwords([major, minor, subMinor]: Board['version']): number[] {
  return [major * 0x10000, minor * 0x10000 + subMinor];
}

export function supportedChip({ revision, hardwareId }: Board): number {
  return (revision << 16) | hardwareId;
}
