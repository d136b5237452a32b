import { MftshError } from '../../core/errors.js';
import { readUserFile } from '../../file/read-file.js';
import type { Board } from '../board.js';
import type { CardSpec } from '../spec.js';
import { buildFs2, stripeIfFs2 } from './fs2.js';
import { writeFs3, writeFs4 } from './fs3-fs4.js';

const MIB = 1 << 20;
const ARCHIVE_SIGNATURES = ['fd377a585a00', '504b0304', '1f8b08', '4d464152', '4d4c4e582e4d464132'];

export const largestFlash = ({ chip, flash }: CardSpec): number =>
  (chip.flash.fourByteAddresses ? 32 : 16) * MIB * flash.banks;

export function isFlashSize(spec: CardSpec, bytes: number): boolean {
  const { bankBytes, banks } = spec.flash;
  if (bankBytes !== undefined && bytes !== bankBytes * banks) return false;
  return bytes >= MIB * banks && bytes <= largestFlash(spec) && Number.isInteger(Math.log2(bytes));
}

function usualFlash(spec: CardSpec): number {
  const { bankBytes, banks } = spec.flash;
  if (bankBytes === undefined)
    return spec.chip.image === 'FS2' ? 2 * MIB * banks : largestFlash(spec);
  if (isFlashSize(spec, bankBytes * banks)) return bankBytes * banks;
  throw new MftshError(
    'bad-argument',
    `${spec.name}: ${spec.chip.name} cannot address so large a flash`,
  );
}

function loadFlash(spec: CardSpec, path: string): Buffer {
  const { chip } = spec;
  const file = readUserFile(path, `the ${chip.name} flash image`, largestFlash(spec));
  const start = file.subarray(0, 16).toString('hex');
  if (ARCHIVE_SIGNATURES.some((signature) => start.startsWith(signature))) {
    throw new MftshError('bad-file', `${path} is an archive`, { hint: 'Unpack its .bin first.' });
  }
  const contents = stripeIfFs2(file);
  // Device data is found from the top of the flash, so a whole-flash file sets the chip's size.
  if (isFlashSize(spec, contents.length)) return contents;
  const bytes = Math.max(usualFlash(spec), 2 ** Math.ceil(Math.log2(contents.length)));
  if (!isFlashSize(spec, bytes)) {
    throw new MftshError('bad-file', `${path} does not fit the flash of ${chip.name} once striped`);
  }
  const flash = Buffer.alloc(bytes, 0xff);
  flash.set(contents);
  return flash;
}

/** What a new card's flash holds. A card in recovery mode has a blank one. */
export function initialFlash(spec: CardSpec, board: Board): Buffer {
  const { chip, recovery, flashFile } = spec;
  if (flashFile !== undefined) return loadFlash(spec, flashFile);
  const flash = Buffer.alloc(usualFlash(spec), 0xff);
  if (recovery) return flash;
  if (chip.image === 'FS2') flash.set(buildFs2(board, chip));
  else if (chip.image === 'FS3') writeFs3(flash, board, chip);
  else writeFs4(flash, board);
  return flash;
}
