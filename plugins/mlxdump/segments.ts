// Splits and decodes a resource dump.
import {
  MENU,
  MENU_STRIDE,
  MenuFlag,
  MftshError,
  SegmentType,
  extract,
} from '../contract/index.js';

export interface MenuRecord {
  readonly type: number;
  readonly name: string;
  /** What each index stands for. Null if the segment takes no such index. */
  readonly index1: string | null;
  readonly index2: string | null;
  /** The options that it takes, and those of them that must be given. */
  readonly takes: string[];
  readonly needs: string[];
}

export interface Request {
  readonly type: number;
  readonly index1: number;
  readonly index2: number;
  readonly count1: number;
  readonly count2: number;
}

export const typeOf = (segment: Buffer): number => segment.readUInt16BE(2);

const textAt = (bytes: Buffer, at: number, length: number): string =>
  bytes.toString('latin1', at, at + length).replace(/\0.*/s, '');

export function splitSegments(dump: Buffer): Buffer[] {
  const segments: Buffer[] = [];
  for (let at = 0; at < dump.length;) {
    const bytes = at + 4 <= dump.length ? dump.readUInt16BE(at) * 4 : 0;
    if (bytes === 0 || at + bytes > dump.length) {
      throw new MftshError(
        'bad-reply',
        `the resource dump has a segment of a wrong length at byte ${at}`,
      );
    }
    const segment = dump.subarray(at, (at += bytes));
    if (typeOf(segment) === SegmentType.end) return segments;
    segments.push(segment);
  }
  throw new MftshError('bad-reply', 'the resource dump has no end segment');
}

/** A field past the end of a short segment reads as 0. */
export const dwordAt = (segment: Buffer, at: number): number =>
  at + 4 <= segment.length ? segment.readUInt32BE(at) : 0;

export function menuRecords(segment: Buffer): MenuRecord[] {
  const count = extract(dwordAt(segment, 4), 0, 16);
  if (MENU.firstRecord + count * MENU.recordBytes > segment.length) {
    throw new MftshError('bad-reply', `the resource menu is too short for its ${count} records`);
  }
  return Array.from({ length: count }, (_, position): MenuRecord => {
    const record = segment.subarray(MENU.firstRecord + position * MENU.recordBytes);
    const flags = record.readUInt32BE(0);
    const nameAt = (slot: number): string =>
      textAt(record, 4 + slot * MENU.nameBytes, MENU.nameBytes);
    const flagged = (index: number, objects: number): string[] =>
      Object.entries({
        index1: index,
        index2: index + MENU_STRIDE.index,
        count1: objects,
        count2: objects + MENU_STRIDE.count,
      })
        .filter(([, bit]) => extract(flags, bit, 1))
        .map(([name]) => name);
    const takes = flagged(MenuFlag.index, MenuFlag.count);
    return {
      type: extract(flags, 0, 16),
      name: nameAt(0),
      index1: takes.includes('index1') ? nameAt(1) : null,
      index2: takes.includes('index2') ? nameAt(2) : null,
      takes,
      needs: flagged(MenuFlag.needsIndex, MenuFlag.needsCount),
    };
  });
}

export function referenceOf(segment: Buffer): Request {
  const counts = dwordAt(segment, 0x10);
  return {
    type: extract(dwordAt(segment, 4), 0, 16),
    index1: dwordAt(segment, 8),
    index2: dwordAt(segment, 0x0c),
    count1: counts >>> 16,
    count2: extract(counts, 0, 16),
  };
}

/** Of an error or a notice. */
export function remarkOf(segment: Buffer): string {
  return `${textAt(segment, 0x10, 32)} (syndrome ${extract(dwordAt(segment, 4), 0, 16)})`;
}
