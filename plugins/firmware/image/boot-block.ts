import { hex, imageCrc } from '../../contract/index.js';
import { type Medium, type Reading, badImage, checkPart, readPart } from './model.js';

export const HEADER_BYTES = 0x38;
const MOST_DWORDS = 1 << 20;

export const crcsOf = (part: Buffer): [number, number] => [
  imageCrc(part.subarray(0, -4)),
  part.readUInt32BE(part.length - 4),
];

/** Returns its size, and the block itself if all is wanted. Source: mstflint mlxfwops/lib/fw_ops.cpp. */
export async function readBootBlock(
  medium: Medium,
  reading: Reading,
  address: number,
): Promise<{ bytes: number; data?: Buffer }> {
  const count = (await readPart(medium, 'BOOT2', address, 8)).readUInt32BE(4);
  if (count < 4 || count > MOST_DWORDS)
    throw badImage(medium, `the boot block at ${hex(address)} claims ${count} dwords`);
  const bytes = (count + 4) * 4;
  if (reading.wants !== 'all') return { bytes };
  const data = await readPart(medium, 'BOOT2', address, bytes);
  checkPart(medium, reading, { name: 'BOOT2', address, bytes }, crcsOf(data));
  return { bytes, data };
}
