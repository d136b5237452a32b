// Module memory as text: from ethtool, xxd, hexdump -C, od, i2cdump or sfputil, or bare digits.
import { MODULE_MEMORY, MftshError, hex } from '../contract/index.js';

const { pageBytes } = MODULE_MEMORY;
/** The lower half and 256 pages. */
export const MOST_MODULE_BYTES = 257 * pageBytes;
const ROW_BYTES = 16;

/** The column heads of ethtool and i2cdump, sfputil's title, rules and comments. */
const DECORATION = /^(offset\s+values|0\s+1\s+2\s+3\s+4\s.*|eeprom hexdump.*|[-=\s]*|#.*)$/i;
/** An offset is known by its colon, or by being wider than the bytes that follow it. */
const WITH_OFFSET = /^(?:0x)?(?:([\da-f]+):\s*|([\da-f]{4,8})\s+(?=[\da-f]{2}(?:\s|$)))(.*)$/i;

/** Where the offsets of the rows under a heading count from, in a linear image. */
function baseUnder(line: string): number | undefined {
  if (/^(lower page( 0+h?)?|a0h dump):?$/i.test(line)) return 0;
  if (/^a2h dump\b/i.test(line)) return 2 * pageBytes;
  const page = /^upper page ([\da-f]{1,2})h?:?$/i.exec(line)?.[1];
  return page === undefined ? undefined : parseInt(page, 16) * pageBytes;
}

function digitsOf(text: string): Buffer | undefined {
  const groups = text
    .split(/[\s,;]+/)
    .filter(Boolean)
    .map((group) => group.replace(/^0x/i, ''));
  const isHex = groups.every((group) => /^([\da-f]{2})+$/i.test(group));
  return isHex ? Buffer.from(groups.join(''), 'hex') : undefined;
}

/** A column of text may follow a row, and may itself look like digits. */
function rowBytes(text: string): Buffer | undefined {
  const full = new RegExp(
    String.raw`^((?:[\da-f]{2} {0,2}){${ROW_BYTES - 1}}[\da-f]{2})(?: {2}| \|)`,
    'i',
  );
  return digitsOf(full.exec(text)?.[1] ?? text.replace(/\s\|.*/, ''));
}

/** Gives each byte by its place in a linear image. */
export function parseHexDump(path: string, text: string): Map<number, number> {
  const image = new Map<number, number>();
  let [base, next, repeats, hasOffsets] = [0, 0, false, false];
  let previous: Buffer = Buffer.alloc(0);

  for (const [index, raw] of text.split('\n').entries()) {
    const line = raw.replace(/\s#.*/, '').trim();
    const refuse = (problem: string): never => {
      throw new MftshError('bad-file', `${path}, line ${index + 1}: ${problem}`, {
        hint: 'docs/i2c.md lists the forms of dump that can be read.',
      });
    };
    const put = (bytes: Buffer): void => {
      if (next + bytes.length > MOST_MODULE_BYTES) refuse('it lies past the last page of a module');
      if (image.has(next)) refuse(`offset ${hex(next - base)} is given twice`);
      for (const byte of bytes) image.set(next++, byte);
    };
    if (DECORATION.test(line)) continue;
    const heading = baseUnder(line);
    if (heading !== undefined) {
      base = heading;
      next = /upper/i.test(line) ? base + pageBytes : base;
      continue;
    }
    if (line === '*') {
      repeats = true;
      continue;
    }
    // hexdump and od end with the length alone.
    const length: string | undefined = hasOffsets ? /^[\da-f]{4,8}$/i.exec(line)?.[0] : undefined;
    const [, colon, wide, rest = ''] = WITH_OFFSET.exec(line) ?? [];
    const offset: string | undefined = length ?? colon ?? wide;
    const bytes =
      (offset === undefined ? digitsOf(line) : rowBytes(rest)) ??
      refuse('it is not a row of hexadecimal bytes');
    if (offset === undefined && hasOffsets) refuse('it has no offset, as the rows before it have');
    if (offset !== undefined) {
      const start = base + parseInt(offset, 16);
      while (repeats && previous.length > 0 && next < start) put(previous);
      [next, hasOffsets] = [start, true];
    }
    if (bytes.length > 0) put(bytes);
    [previous, repeats] = [bytes, false];
  }
  return image;
}
