// The text that mstdump prints: an address and a value on each line.
import { MftshError } from '../core/errors.js';
import { CrImage } from './cr-image.js';
import { lineGroupsOf } from './lines.js';

const ROW = /^\s*"?(?:0x)?([\da-f]{1,8})"?[\s,;:]+"?(?:0x)?([\da-f]{1,8})"?\s*(?:#.*)?$/i;
const PLAIN_LENGTH = '0x00000000 0x00000000'.length;
const DIGITS = new Int8Array(128).fill(-1);
for (let digit = 0; digit < 16; digit++) DIGITS[digit.toString(16).charCodeAt(0)] = digit;

/** `0x` and eight lower-case digits, or -1. A dump has millions, and a pattern is slow. */
function plainDword(line: string, at: number): number {
  let value = 0;
  let faults = line.charCodeAt(at) === 0x30 && line.charCodeAt(at + 1) === 0x78 ? 0 : -1;
  for (let index = at + 2; index < at + 10; index++) {
    const digit = DIGITS[line.charCodeAt(index)] ?? -1;
    faults |= digit;
    value = (value << 4) | digit;
  }
  return faults < 0 ? -1 : value >>> 0;
}

/** The vendor prints errors among the rows. They are returned as `problems`. */
export function readDumpText(path: string): { image: CrImage; problems: string[] } {
  const image = new CrImage();
  const problems: string[] = [];
  let number = 0;

  function takeLoose(line: string): void {
    const [, address, value] = ROW.exec(line) ?? [];
    if (address && value && parseInt(address, 16) % 4 === 0)
      image.add(parseInt(address, 16), parseInt(value, 16));
    else if (line.startsWith('-E-')) problems[0] = line;
    else if (!/^\s*(#|-[IW]-|$)/.test(line)) {
      const problem =
        image.length === 0 ? 'is neither an mftsh snapshot nor the text of mstdump' : 'is damaged';
      throw new MftshError(
        'bad-file',
        `${path} ${problem}: line ${number} is not an aligned address and a value`,
      );
    }
  }

  // Half a value would pass for a whole one.
  const isCut = (line: string): boolean =>
    image.length > 0 && /^\s*0/.test(line) && !/#|[\s,;:"](0x)?[\da-f]{8}"?\s*$/i.test(line);

  for (const { lines, isLast } of lineGroupsOf(path, 'the dump')) {
    for (const line of lines) {
      number++;
      const isPlain = line.length === PLAIN_LENGTH && line.charCodeAt(10) === 0x20;
      const [address, value] = isPlain ? [plainDword(line, 0), plainDword(line, 11)] : [-1, -1];
      if (address >= 0 && value >= 0 && (address & 3) === 0) image.add(address, value);
      else if (isLast && isCut(line)) problems.push('its last line is cut short');
      else takeLoose(line);
    }
  }
  if (image.length === 0) throw new MftshError('bad-file', `${path} holds no dump`);
  return { image, problems };
}
