// Finds an image, and tells its format. Source: mstflint mlxfwops/lib/fw_ops.cpp.
import { MftshError, imageCrc } from '../../contract/index.js';
import { HEADER_BYTES } from './boot-block.js';
import { checkDigest } from './digest.js';
import { BLANK_CRC, Header, Tag, buildFs2, hasBlankGuids, readFs2, tagsOf } from './fs2.js';
import { buildFs3OrFs4, readFs3, readFs4 } from './fs3-fs4.js';
import {
  type Image,
  MAGIC_BYTES,
  type Medium,
  type Reading,
  badImage,
  checkPart,
  magicOf,
  readPart,
  sectionNamed,
} from './model.js';

const STARTS = [0, ...Array.from({ length: 9 }, (_, index) => 0x10000 << index)];

/** The addresses that bear a magic, lowest first. */
export async function findMarks(medium: Medium): Promise<number[]> {
  const magics = [magicOf('FS2'), magicOf('FS4')];
  const marks: number[] = [];
  for (const start of STARTS.filter((each) => each + MAGIC_BYTES <= medium.bytes)) {
    const found = await medium.read(start, MAGIC_BYTES);
    if (magics.some((magic) => magic.equals(found))) marks.push(start);
  }
  return marks;
}

export async function readImageAt(medium: Medium, reading: Reading, start: number): Promise<Image> {
  const header = await readPart(medium, 'its header', start, HEADER_BYTES);
  if (header.subarray(0, MAGIC_BYTES).equals(magicOf('FS2')))
    return (header[0x24] === 3 ? readFs3 : readFs2)(medium, reading, start, header);
  const version = header.readUInt8(0x10);
  if (version === 1) return readFs4(medium, reading, start);
  if (version !== 2) throw badImage(medium, `its image format, number ${version}, is unknown`);
  throw new MftshError(
    'unsupported',
    `${medium.name} holds an FS5 image, for ConnectX-8, Quantum-3 or later`,
    {
      hint: 'mftsh cannot verify, edit or burn FS5, having no sample to check against. It can query such a card while its firmware runs.',
    },
  );
}

export function noImage({ name }: Medium): MftshError {
  return new MftshError('no-image', `${name} holds no firmware image`);
}

export async function readImage(medium: Medium, reading: Reading): Promise<Image> {
  if (medium.bytes % 4 !== 0 && (await findMarks(medium)).length > 0)
    throw badImage(medium, 'it is cut short: its length is no multiple of 4');
  const [start] = await findMarks(medium);
  if (start === undefined) throw noImage(medium);
  return readImageAt(medium, reading, start);
}

export function refuseEncrypted(image: Image, deed: string): void {
  if (!image.encrypted) return;
  throw new MftshError(
    'unsupported',
    `${image.medium.name} is encrypted, so mftsh cannot ${deed} it`,
    {
      hint: 'It can be queried, and its GUIDs and VSD can be set.',
    },
  );
}

/** The checks that span an image that was read whole. Returns whether they took in a digest. */
export function checkWhole(image: Image, reading: Reading = { wants: 'all' }): boolean {
  refuseEncrypted(image, 'verify');
  if (image.format !== 'FS2') {
    const missing = ['IMAGE_INFO', ...(image.medium.kind === 'payload' ? [] : ['MFG_INFO'])].find(
      (name) => !sectionNamed(image, name),
    );
    if (missing) throw badImage(image.medium, `it has no ${missing} section`);
    return checkDigest(image, reading);
  }
  // Only the generators that sign their name fill in the whole-image CRC.
  if (!tagsOf(image.medium, sectionNamed(image, 'Image Info')?.data).has(Tag.generator))
    return false;
  const whole = buildFs2(image);
  whole.writeUInt16BE(BLANK_CRC, Header.crc);
  const place = { name: 'Full Image', address: 0, bytes: whole.length };
  const stored = image.head.readUInt16BE(Header.crc);
  // "sg nocrc" leaves it so.
  const isBlank = hasBlankGuids(image) || (stored === BLANK_CRC && image.medium.kind === 'flash');
  checkPart(image.medium, reading, place, isBlank ? 'blank' : [imageCrc(whole), stored]);
  return false;
}

/** As a released file has it: contiguous, and in the first slot. */
export const fileOf = (image: Image): Buffer =>
  image.format === 'FS2' ? buildFs2(image) : buildFs3OrFs4(image);
