// The capability list, from the PCI Local Bus specification.
import { ALL_ONES } from '../core/bits.js';
import { deviceLost } from '../core/errors.js';
import type { ConfigPort } from './ports.js';

export const CAPABILITY_LIST = 0x34;
const FIRST_CAPABILITY = 0x40;

export function findCapability(
  config: ConfigPort,
  id: number,
): { offset: number; header: number } | undefined {
  const seen = new Set<number>();
  let offset = config.read(CAPABILITY_LIST) & 0xfc;
  while (offset >= FIRST_CAPABILITY && !seen.has(offset)) {
    seen.add(offset);
    const header = config.read(offset);
    if ((header & 0xff) === id) return { offset, header };
    offset = (header >>> 8) & 0xfc;
  }
  return undefined;
}

/** All ones is a valid register value, but never a valid vendor id. */
export function checkPresent(device: string, config: ConfigPort): void {
  if (config.read(0) === ALL_ONES) throw deviceLost(device);
}
