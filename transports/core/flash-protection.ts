// Write protection, as a part's status registers hold it. Source: mstflint mflash/mflash.c.
import { extract, insert } from './bits.js';
import { MftshError } from './errors.js';
import { SpiOpcode } from './flash-gateway-layouts.js';
import {
  type FlashPart,
  LARGE_SECTOR_BYTES,
  Maker,
  SMALL_SECTOR_BYTES,
  makerOf,
} from './flash-parts.js';

export interface Protection {
  readonly side: 'top' | 'bottom';
  /** 0 where nothing is protected. */
  readonly count: number;
  readonly unit: 'sectors' | 'subsectors';
}

export interface StatusRegisters {
  readonly first: number;
  readonly second: number;
}

interface Scheme {
  /** The bits of the count, lowest first. */
  readonly countBits: readonly number[];
  readonly bottom: readonly [register: keyof StatusRegisters, bit: number];
  /** Blocks protected when the count field is 1. */
  readonly leastBlocks: number;
}

const SMALL_UNIT_BIT = 6;
const MOST = { sectors: 64, subsectors: 8 };
const GENERAL: Scheme = { countBits: [2, 3, 4], bottom: ['first', 5], leastBlocks: 1 };

function schemeOf(part: FlashPart): Scheme {
  const wide = { ...GENERAL, countBits: [2, 3, 4, 5] };
  if (makerOf(part) === Maker.macronix) return { ...wide, bottom: ['second', 3] };
  if (makerOf(part) === Maker.issi) return { ...wide, bottom: ['second', 1] };
  if (part.type === 'N25Q0XX') return { ...GENERAL, countBits: [2, 3, 4, 6] };
  if (part.type !== 'W25Qxxx' && part.type !== 'S25FLxxx') return GENERAL;
  return part.bytes > 1 << 24 ? { ...wide, bottom: ['first', 6] } : { ...GENERAL, leastBlocks: 4 };
}

const hasSmallUnits = (part: FlashPart): boolean =>
  part.protects === 'both' && schemeOf(part).countBits.length === 3;

/** How to read the second register, and whether a status write must carry it too. */
export function secondRegister(
  part: FlashPart,
): { opcode: number; writtenWithFirst: boolean } | null {
  if (makerOf(part) === Maker.issi)
    return { opcode: SpiOpcode.readFunction, writtenWithFirst: false };
  if (makerOf(part) === Maker.macronix) {
    return { opcode: SpiOpcode.readConfiguration, writtenWithFirst: part.type !== 'MX25Uxxx' };
  }
  const together = ['W25QxxBV', 'S25FL11xx', 'S25FLxxx'].includes(part.type);
  return together ? { opcode: SpiOpcode.readStatus2, writtenWithFirst: true } : null;
}

export function decodeProtection(part: FlashPart, registers: StatusRegisters): Protection {
  const { countBits, bottom, leastBlocks } = schemeOf(part);
  const field = countBits.reduce(
    (sum, bit, place) => sum + (extract(registers.first, bit, 1) << place),
    0,
  );
  const small = hasSmallUnits(part) && extract(registers.first, SMALL_UNIT_BIT, 1) === 1;
  return {
    side: extract(registers[bottom[0]], bottom[1], 1) ? 'bottom' : 'top',
    count: field === 0 ? 0 : (small ? 1 : leastBlocks) << (field - 1),
    unit: small ? 'subsectors' : 'sectors',
  };
}

export function checkProtection(part: FlashPart, { count, unit }: Protection): void {
  const least = unit === 'sectors' ? schemeOf(part).leastBlocks : 1;
  const offered = unit === 'sectors' || hasSmallUnits(part);
  if (
    count === 0 ||
    (offered && count >= least && count <= MOST[unit] && Number.isInteger(Math.log2(count)))
  )
    return;
  const choices = offered
    ? `a power of two of ${unit}, from ${least} to ${MOST[unit]}`
    : 'whole sectors only';
  throw new MftshError('bad-argument', `${part.type} protects ${choices}`);
}

/** The new first register. The second is never changed, since its side bit can be set only once. */
export function encodeProtection(
  part: FlashPart,
  now: StatusRegisters,
  wanted: Protection,
): number {
  const { countBits, bottom, leastBlocks } = schemeOf(part);
  const small = wanted.unit === 'subsectors';
  const field = wanted.count === 0 ? 0 : Math.log2(wanted.count / (small ? 1 : leastBlocks)) + 1;
  let status = countBits.reduce(
    (bits, bit, place) => insert(bits, bit, 1, field >> place),
    now.first,
  );
  if (hasSmallUnits(part)) status = insert(status, SMALL_UNIT_BIT, 1, Number(small));
  if (bottom[0] === 'first') return insert(status, bottom[1], 1, Number(wanted.side === 'bottom'));
  const { side } = decodeProtection(part, now);
  if (wanted.count === 0 || side === wanted.side) return status;
  throw new MftshError(
    'unsupported',
    `${part.type} protects its ${side}, and that choice can be made only once`,
  );
}

/** The protected bytes of one bank, as a start and an end. */
export function protectedRange(
  { side, count, unit }: Protection,
  bankBytes: number,
): [number, number] {
  const bytes = Math.min(
    bankBytes,
    count * (unit === 'sectors' ? LARGE_SECTOR_BYTES : SMALL_SECTOR_BYTES),
  );
  return side === 'top' ? [bankBytes - bytes, bankBytes] : [0, bytes];
}
