// The SPI flash parts, under the names that flint prints. Source: mstflint mflash/mflash.c.
import { MftshError, hex } from '../contract/index.js';

export interface FlashPart {
  readonly type: string;
  /** Maker, type and density, in that order from the top byte. */
  readonly jedecId: number;
  readonly bytes: number;
  readonly sectorBytes: number;
}

const KIB = 1 << 10;
const MIB = 1 << 20;
const ATMEL = 0x1f;
const SST = 0xbf;
const SST_LOG2_SIZES: Partial<Record<number, number>> = { 0x8d: 19, 0x8e: 20, 0x41: 21, 0x4a: 22 };

type Row = [
  name: string,
  makerAndType: number,
  leastMib: number,
  mostMib: number,
  sectorKib: number,
];

const PARTS: Row[] = [
  ['M25Pxx', 0x2020, 1, 16, 64],
  ['M25PXxx', 0x2071, 1, 16, 4],
  ['N25Q0XX', 0x20ba, 1, 16, 4],
  ['SST25VFxx', 0xbf25, 1, 4, 64],
  ['W25Xxx', 0xef30, 1, 16, 4],
  ['W25QxxBV', 0xef40, 1, 16, 4],
  ['W25Qxxx', 0xef70, 16, 32, 4],
  ['AT25DFxxx', 0x1f02, 1, 4, 4],
  ['S25FLXXXP', 0x0102, 1, 16, 64],
  ['S25FL11xx', 0x0140, 1, 16, 4],
  ['S25FLxxx', 0x0160, 16, 16, 4],
  ['MX25L16xxx', 0xc220, 1, 16, 4],
  ['MX25Lxxx', 0xc220, 32, 32, 4],
  ['MX25Uxxx', 0xc225, 32, 32, 4],
  ['IS25LPxxx', 0x9d60, 1, 16, 4],
  ['IS25WPxxx', 0x9d60, 32, 32, 4],
  ['GD25LBxxx', 0xc840, 16, 32, 4],
];

export function isNoChip(jedecId: number): boolean {
  return jedecId === 0 || jedecId === 0xffffff;
}

export function identifyPart(jedecId: number): FlashPart {
  const maker = jedecId >> 16;
  let type = (jedecId >> 8) & 0xff;
  let log2Size: number | undefined = jedecId & 0xff;
  if (maker === SST) log2Size = SST_LOG2_SIZES[log2Size];
  if (maker === ATMEL) [type, log2Size] = [type >> 5, (type & 0x1f) + 15];
  const bytes = 2 ** (log2Size ?? 0);
  const row = PARTS.find(
    ([, id, least, most]) =>
      id === maker * 256 + type && bytes >= least * MIB && bytes <= most * MIB,
  );
  if (row) return { type: row[0], jedecId, bytes, sectorBytes: row[4] * KIB };
  throw new MftshError('unsupported', `the flash is an unknown part (JEDEC id ${hex(jedecId, 6)})`);
}

/** The oldest M25P parts have no JEDEC id, only a one-byte signature. */
export function jedecIdFromSignature(signature: number): number {
  return signature >= 0x10 && signature <= 0x16 ? 0x202000 + signature + 1 : 0;
}
