// What the image formats share. Source: mstflint mlxfwops/lib/fw_ops.cpp.
import { createHash } from 'node:crypto';
import { deflateSync } from 'node:zlib';
import { toBytes } from '../../core/bits.js';
import { sealed } from '../../file/image-crc.js';
import type { Board } from '../board.js';

export const FS2_FS3_MAGIC = toBytes([0x4d544657, 0x8cdfd000, 0xdead9270, 0x4154beef]);
export const FS4_MAGIC = toBytes([0x4d544657, 0xabcdef00, 0xfade1234, 0x5678dead]);
export const FIRST_BOOT_BLOCK = 0x38;
/** BCD, as images store it. */
export const BUILD_DATE = 0x20260101;

export const InfoFlag = { controlled: 1 << 8, signed: 1 << 14, secure: 1 << 15 };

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

/** Noise in place of code, which differs from version to version. */
export function madeUpCode({ version }: Board): Buffer {
  return createHash('shake128', { outputLength: 0x640 }).update(version.join()).digest();
}

/** The board's .ini, as images store it. Nothing is compressed, so that no zlib changes the image. */
export function packedIni({ psid, partNumber, version }: Board): Buffer {
  const text = `;; A simulated board\n[PS_INFO]\nName = ${partNumber}\n\n[ADAPTER]\nPSID = ${psid}\nbuild = ${version[2]}\n`;
  const packed = deflateSync(text, { level: 0 });
  return Buffer.concat([packed], Math.ceil(packed.length / 4) * 4);
}
