import type { Chip } from '../../core/chips.js';
import { MftshError } from '../../core/errors.js';
import { readUserFile } from '../../file/read-file.js';
import type { Board } from '../board.js';
import type { CardSpec } from '../spec.js';
import { buildFs2, stripeIfFs2 } from './fs2.js';
import { writeFs3, writeFs4 } from './fs3-fs4.js';

const MIB = 1 << 20;
const ARCHIVE_SIGNATURES = ['fd377a585a00', '504b0304', '1f8b08', '4d464152', '4d4c4e582e4d464132'];

export const largestFlash = (chip: Chip): number => (chip.flash.fourByteAddresses ? 32 : 16) * MIB;

export function isFlashSize(chip: Chip, bytes: number): boolean {
  return bytes >= MIB && bytes <= largestFlash(chip) && Number.isInteger(Math.log2(bytes));
}

function usualFlash(chip: Chip): number {
  return chip.image === 'FS2' ? 2 * MIB : largestFlash(chip);
}

function loadFlash(chip: Chip, path: string): Buffer {
  const file = readUserFile(path, `the ${chip.name} flash image`, largestFlash(chip));
  const start = file.subarray(0, 16).toString('hex');
  if (ARCHIVE_SIGNATURES.some((signature) => start.startsWith(signature))) {
    throw new MftshError('bad-file', `${path} is an archive`, { hint: 'Unpack its .bin first.' });
  }
  const contents = stripeIfFs2(file);
  // Device data is found from the top of the flash, so a whole-flash file sets the chip's size.
  if (isFlashSize(chip, contents.length)) return contents;
  const bytes = Math.max(usualFlash(chip), 2 ** Math.ceil(Math.log2(contents.length)));
  if (bytes > largestFlash(chip)) {
    throw new MftshError('bad-file', `${path} does not fit the flash of ${chip.name} once striped`);
  }
  const flash = Buffer.alloc(bytes, 0xff);
  flash.set(contents);
  return flash;
}

/** What a new card's flash holds. A card in recovery mode has a blank one. */
export function initialFlash({ chip, recovery, flashFile }: CardSpec, board: Board): Buffer {
  if (flashFile !== undefined) return loadFlash(chip, flashFile);
  const flash = Buffer.alloc(usualFlash(chip), 0xff);
  if (recovery) return flash;
  if (chip.image === 'FS2') flash.set(buildFs2(board));
  else if (chip.image === 'FS3') writeFs3(flash, board);
  else writeFs4(flash, board);
  return flash;
}
