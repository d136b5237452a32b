// Reads and builds FS2 images. Source: mstflint mlxfwops/lib/fs2_ops.cpp, flint_base.h.
import { hex, imageCrc, sealed, toBytes } from '../../contract/index.js';
import { physical, pieces, roundUp, sum } from '../extents.js';
import { isErased } from '../flash/firmware-route.js';
import { HEADER_BYTES, crcsOf, readBootBlock } from './boot-block.js';
import {
  type Image,
  type Medium,
  type Reading,
  type Section,
  badImage,
  checkPart,
  dataOf,
  readPart,
  sectionNamed,
} from './model.js';

export const Header = { crc: 0x22, failsafe: 0x28, info: 0x2c, length: 0x30, guids: 0x34 };
export const SECTION_HEADER_BYTES = 16;
export const BLANK_CRC = 0xffff;
export const Fs2Type = { service: 4, rom: 5, guids: 6, info: 10 };
const NAMES = [
  'DDR',
  'Configuration',
  'Jump addresses',
  'EMT Service',
  'ROM',
  'GUID',
  'BOARD ID',
  'User Data',
  'FW Configuration',
  'Image Info',
  'DDRZ',
  'Hash File',
];
const END_OF_CHAIN = 0xff000000;
const MOST_SECTIONS = 4096;
const LARGEST_SECTION_BYTES = 4 << 20;
const FAILSAFE_FLAG = 8;

const byteSum = (dword: number): number => sum([...toBytes([dword])]) & 0xff;

function chunkBytesOf(medium: Medium, header: Buffer): number | null {
  const word = header.readUInt32BE(Header.failsafe);
  if (byteSum(word) !== 0)
    throw badImage(medium, `its failsafe word, ${hex(word, 8)}, has a bad checksum`);
  return word & FAILSAFE_FLAG ? 2 ** (16 + (word & 7)) : null;
}

/** The image's own addresses, with the gaps of a striped layout taken out. */
function logicalView(medium: Medium, start: number, chunkBytes: number | null): Medium {
  const room = medium.bytes - start;
  const bytes =
    chunkBytes === null
      ? room
      : Math.floor(room / (2 * chunkBytes)) * chunkBytes +
        Math.min(chunkBytes, room % (2 * chunkBytes));
  async function read(address: number, length: number): Promise<Buffer> {
    const parts: Buffer[] = [];
    for (const piece of pieces({ address, bytes: length }, chunkBytes ?? Infinity)) {
      parts.push(await medium.read(physical(piece.address, start, chunkBytes), piece.bytes));
    }
    return Buffer.concat(parts);
  }
  return { ...medium, bytes, read };
}

async function readSection(view: Medium, reading: Reading, at: number): Promise<Section> {
  const header = await readPart(view, 'a section header', at, SECTION_HEADER_BYTES);
  const type = header.readUInt32BE(0);
  const name = NAMES[type - 1] ?? `UNKNOWN (${type})`;
  const bytes =
    type === Fs2Type.service ? roundUp(header.readUInt32BE(4), 4) : header.readUInt32BE(4) * 4;
  if (bytes > LARGEST_SECTION_BYTES)
    throw badImage(view, `the section at ${hex(at)} claims ${bytes} bytes`);
  const section = {
    type,
    name,
    address: at + SECTION_HEADER_BYTES,
    bytes,
    isDeviceData: false,
    header,
  };
  const isWanted =
    reading.wants === 'all' ||
    type === Fs2Type.guids ||
    type === Fs2Type.info ||
    reading.wants.includes(name);
  if (!isWanted) return { ...section, data: undefined };
  const rest = await readPart(view, name, section.address, bytes + 4);
  const data = rest.subarray(0, bytes);
  const isBlank =
    type === Fs2Type.guids && rest.readUInt32BE(bytes) === BLANK_CRC && isErased(data);
  const place = { name, address: at, bytes: SECTION_HEADER_BYTES + rest.length };
  checkPart(view, reading, place, isBlank ? 'blank' : crcsOf(Buffer.concat([header, rest])));
  return { ...section, data };
}

export async function readFs2(
  medium: Medium,
  reading: Reading,
  start: number,
  header: Buffer,
): Promise<Image> {
  const slotBytes = chunkBytesOf(medium, header);
  if (start !== 0 && start !== slotBytes)
    throw badImage(medium, `its FS2 image starts at ${hex(start)}, which is no slot of its own`);
  reading.onStart?.({ format: 'FS2', start, slotBytes });
  const view = logicalView(medium, start, medium.kind === 'file' ? null : slotBytes);
  if (reading.wants === 'all') medium.expect?.(header.readUInt32BE(Header.length));
  const head = [header];
  let at = HEADER_BYTES;
  for (let blocks = 0; blocks < 2; blocks++) {
    if (blocks > 0 && NAMES[(await readPart(view, 'a section header', at, 4)).readUInt32BE() - 1])
      break;
    const { bytes, data } = await readBootBlock(view, reading, at);
    if (data) head.push(data);
    at += bytes;
  }
  const sections: Section[] = [];
  while (at !== 0 && at !== END_OF_CHAIN) {
    const section = await readSection(view, reading, at);
    const next = section.header.readUInt32BE(12);
    if (sections.push(section) > MOST_SECTIONS)
      throw badImage(medium, `it has over ${MOST_SECTIONS} sections`);
    if (next !== 0 && next < section.address + section.bytes + 4)
      throw badImage(medium, `its chain of sections turns back at ${hex(at)}`);
    at = next;
  }
  return {
    format: 'FS2',
    medium,
    start,
    slotBytes,
    head: Buffer.concat(head),
    sections,
    itoc: null,
    dtoc: null,
    encrypted: false,
  };
}

export const hasBlankGuids = (image: Image): boolean =>
  image.format === 'FS2' && isErased(sectionNamed(image, 'GUID')?.data ?? Buffer.of(0));

export function sealSection(section: Section): Buffer {
  const raw = sealed(Buffer.concat([section.header, dataOf(section), Buffer.alloc(4)]));
  if (section.type === Fs2Type.guids && isErased(dataOf(section)))
    raw.writeUInt32BE(BLANK_CRC, raw.length - 4);
  return raw;
}

/** The contiguous image, with every CRC worked out afresh. */
export function buildFs2(image: Image): Buffer {
  const last = image.sections.at(-1);
  const whole = Buffer.alloc(last ? last.address + last.bytes + 4 : image.head.length, 0xff);
  whole.set(image.head);
  for (const section of image.sections)
    whole.set(sealSection(section), section.address - SECTION_HEADER_BYTES);
  whole.writeUInt16BE(BLANK_CRC, Header.crc);
  if (!hasBlankGuids(image)) whole.writeUInt16BE(imageCrc(whole), Header.crc);
  return whole;
}

/** Lays the sections end to end again, and renews the header's pointers to them. */
export function relinked(image: Image, unplaced: readonly Section[]): Image {
  const head = Buffer.from(image.head);
  let at = head.length;
  const sections = unplaced.map((section, index) => {
    const address = at + SECTION_HEADER_BYTES;
    const header = Buffer.from(section.header);
    at = address + section.bytes + 4;
    header.writeUInt32BE(index === unplaced.length - 1 ? END_OF_CHAIN : at, 12);
    if (section.type === Fs2Type.guids) head.writeUInt32BE(address, Header.guids);
    if (section.type === Fs2Type.info)
      head.writeUInt32BE((-byteSum(address) & 0xff) * 2 ** 24 + address, Header.info);
    return { ...section, address, header };
  });
  head.writeUInt32BE(at, Header.length);
  return { ...image, head, sections };
}

export const Tag = {
  version: 1,
  date: 2,
  deviceId: 3,
  psid: 4,
  vsd: 5,
  product: 7,
  vendor: 8,
  chips: 10,
  generator: 11,
  leastFit: 12,
  key: 13,
  settings: 19,
  source: 20,
};
const END_TAG = 0xff;

/** The payloads of the image-info tags, as views into `info`. */
export function tagsOf(medium: Medium, info: Buffer | undefined): Map<number, Buffer> {
  const tags = new Map<number, Buffer>();
  for (let at = 0; info && info[at] !== END_TAG;) {
    const end = at + 4 + (at + 4 <= info.length ? info.readUIntBE(at + 1, 3) : 0);
    if (end >= info.length) throw badImage(medium, 'its image info has no end tag');
    tags.set(info.readUInt8(at), info.subarray(at + 4, end));
    at = end;
  }
  return tags;
}
