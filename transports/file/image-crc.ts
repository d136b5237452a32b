// The two checksums of firmware images. Both use polynomial 0x100b.
// Source: mstflint mlxfwops/lib/flint_base.cpp and mft_utils/calc_hw_crc.c.

const POLYNOMIAL = 0x100b;
const REFLECTED_POLYNOMIAL = 0xd008;
/** The vendor's start of 0xffff with 16 trailing zero bits, as an ordinary table CRC sees it. */
const START = 0xf6aa;

/** Row n is the CRC of a byte that n zero bytes follow, so that four bytes take one step. */
const TABLE = new Uint16Array(4 * 256);
for (let index = 0; index < TABLE.length; index++) {
  let crc = index < 256 ? index << 8 : (TABLE[index - 256] ?? 0);
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc & 0x8000 ? POLYNOMIAL : 0);
  TABLE[index] = crc;
}

export function imageCrc(bytes: Uint8Array): number {
  let crc = START;
  let index = 0;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  for (const end = bytes.length - 3; index < end; index += 4) {
    const dword = view.getInt32(index) ^ (crc << 16);
    crc =
      (TABLE[768 + (dword >>> 24)] ?? 0) ^
      (TABLE[512 + ((dword >> 16) & 0xff)] ?? 0) ^
      (TABLE[256 + ((dword >> 8) & 0xff)] ?? 0) ^
      (TABLE[dword & 0xff] ?? 0);
  }
  for (; index < bytes.length; index++) {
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
