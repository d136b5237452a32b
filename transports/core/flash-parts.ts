// The SPI flash parts, under the names that flint prints. Source: mstflint mflash/mflash.c.
import { hex } from './bits.js';
import { MftshError } from './errors.js';
import { withNearest } from './nearest.js';

export const SMALL_SECTOR_BYTES = 0x1000;
export const LARGE_SECTOR_BYTES = 0x10000;
export const PAGE_BYTES = 0x100;

export interface FlashPart {
  readonly type: string;
  /** Maker, type and density, in that order from the top byte. */
  readonly jedecId: number;
  readonly bytes: number;
  /** The smallest erase. */
  readonly sectorBytes: number;
  readonly hasLargeErase: boolean;
  /** The units that its write protection counts in. */
  readonly protects: 'nothing' | 'blocks' | 'both';
}

export const Maker = { atmel: 0x1f, issi: 0x9d, macronix: 0xc2, sst: 0xbf } as const;
const MIB = 1 << 20;
const SST_DENSITIES = [0x8d, 0x8e, 0x41, 0x4a];
const SST_LEAST_LOG2 = 19;
/** An MX25U adds this to its density. mstflint drops it, as a shift by over 31 wraps round. */
const MX25U = { makerAndType: 0xc225, densityFlag: 0x20 };

type Row = [
  name: string,
  makerAndType: number,
  leastMib: number,
  mostMib: number,
  erases: 'small' | 'large' | 'both',
  protects: FlashPart['protects'],
];

const PARTS: Row[] = [
  ['M25Pxx', 0x2020, 1, 16, 'large', 'nothing'],
  ['M25PXxx', 0x2071, 1, 16, 'both', 'nothing'],
  ['N25Q0XX', 0x20ba, 1, 16, 'both', 'blocks'],
  ['SST25VFxx', 0xbf25, 1, 4, 'large', 'nothing'],
  ['W25Xxx', 0xef30, 1, 16, 'small', 'nothing'],
  ['W25QxxBV', 0xef40, 1, 16, 'both', 'both'],
  ['W25Qxxx', 0xef70, 16, 16, 'both', 'both'],
  ['W25Qxxx', 0xef70, 32, 32, 'both', 'blocks'],
  ['W25Qxxx', 0xef40, 32, 32, 'both', 'blocks'],
  ['AT25DFxxx', 0x1f02, 1, 4, 'small', 'nothing'],
  ['S25FLXXXP', 0x0102, 1, 16, 'large', 'nothing'],
  ['S25FL11xx', 0x0140, 1, 16, 'both', 'both'],
  ['S25FLxxx', 0x0160, 16, 16, 'both', 'both'],
  ['MX25L16xxx', 0xc220, 1, 16, 'both', 'blocks'],
  ['MX25Lxxx', 0xc220, 32, 32, 'both', 'blocks'],
  ['MX25Uxxx', 0xc225, 32, 32, 'both', 'blocks'],
  ['IS25LPxxx', 0x9d60, 1, 16, 'both', 'blocks'],
  ['IS25WPxxx', 0x9d60, 32, 32, 'both', 'both'],
  ['GD25LBxxx', 0xc840, 16, 32, 'both', 'both'],
];

export const FLASH_PART_NAMES = [...new Set(PARTS.map(([name]) => name))];

const comesIn = ([, , least, most]: Row, bytes: number): boolean =>
  bytes >= least * MIB && bytes <= most * MIB && Number.isInteger(Math.log2(bytes));

export const makerOf = ({ jedecId }: FlashPart): number => jedecId >> 16;

export function isNoChip(jedecId: number): boolean {
  return jedecId === 0 || jedecId === 0xffffff;
}

export function identifyPart(jedecId: number): FlashPart {
  const maker = jedecId >> 16;
  let type = (jedecId >> 8) & 0xff;
  let log2Size = jedecId & 0xff;
  if (maker === Maker.sst) log2Size = SST_DENSITIES.indexOf(log2Size) + SST_LEAST_LOG2;
  if (jedecId >> 8 === MX25U.makerAndType) log2Size &= ~MX25U.densityFlag;
  if (maker === Maker.atmel) [type, log2Size] = [type >> 5, (type & 0x1f) + 15];
  const bytes = 2 ** log2Size;
  const row = PARTS.find((each) => each[1] === maker * 256 + type && comesIn(each, bytes));
  if (!row) {
    const message = `the flash is an unknown part (JEDEC id ${hex(jedecId, 6)})`;
    throw new MftshError('unsupported', message, {
      hint: 'If it behaves as a known one, name that with -flash_params.',
    });
  }
  const [name, , , , erases, protects] = row;
  const sectorBytes = erases === 'large' ? LARGE_SECTOR_BYTES : SMALL_SECTOR_BYTES;
  return { type: name, jedecId, bytes, sectorBytes, hasLargeErase: erases !== 'small', protects };
}

export function partNamed(name: string, bytes: number): FlashPart {
  const rows = PARTS.filter(([each]) => each.toLowerCase() === name.toLowerCase());
  const id = rows.find((row) => comesIn(row, bytes))?.[1];
  if (id === undefined) {
    const problem =
      rows.length > 0
        ? `${name} does not come in ${bytes} bytes`
        : `no flash part is called ${name}`;
    throw new MftshError('bad-argument', problem, {
      hint: withNearest(
        name,
        rows.length > 0 ? [] : FLASH_PART_NAMES,
        `The parts are ${FLASH_PART_NAMES.join(', ')}.`,
      ),
    });
  }
  const log2Size = Math.log2(bytes);
  const maker = id >> 8;
  if (maker === Maker.atmel)
    return identifyPart((maker << 16) | ((id & 7) << 13) | ((log2Size - 15) << 8));
  if (id === MX25U.makerAndType) return identifyPart((id << 8) | MX25U.densityFlag | log2Size);
  const density = maker === Maker.sst ? SST_DENSITIES[log2Size - SST_LEAST_LOG2] : log2Size;
  return identifyPart((id << 8) | (density ?? 0));
}

/** The oldest M25P parts have no JEDEC id, only a one-byte signature. */
export function jedecIdFromSignature(signature: number): number {
  return signature >= 0x10 && signature <= 0x16 ? 0x202000 + signature + 1 : 0;
}
