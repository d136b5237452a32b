// The two checksums of firmware images. Both use polynomial 0x100b.
// Source: mstflint mlxfwops/lib/flint_base.cpp and mft_utils/calc_hw_crc.c.

const POLYNOMIAL = 0x100b;
const REFLECTED_POLYNOMIAL = 0xd008;
/** The vendor's start of 0xffff with 16 trailing zero bits, as an ordinary table CRC sees it. */
const START = 0xf6aa;

const TABLE = Uint16Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 8;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc & 0x8000 ? POLYNOMIAL : 0);
  return crc;
});

export function imageCrc(bytes: Uint8Array): number {
  let crc = START;
  // An index is several times as fast as an iterator until the loop is optimised.
  for (let index = 0; index < bytes.length; index++) {
    crc = ((crc << 8) & 0xffff) ^ (TABLE[(crc >> 8) ^ (bytes[index] ?? 0)] ?? 0);
  }
  return crc ^ 0xffff;
}

/** Puts the CRC of everything before it in the last dword. */
export function sealed(part: Buffer): Buffer {
  part.writeUInt32BE(imageCrc(part.subarray(0, -4)), part.length - 4);
  return part;
}

/** For the hardware pointers of an FS4 image. */
export function pointerCrc(pointer: number): number {
  const bytes = Buffer.alloc(6);
  bytes.writeUInt32BE((pointer ^ 0xffff0000) >>> 0);
  let crc = 0xffff;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (crc & 1 ? REFLECTED_POLYNOMIAL : 0);
  }
  return ((crc & 0xff) << 8) | (crc >> 8);
}
