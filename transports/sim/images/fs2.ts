// A small FS2 image, and how one lies on flash. Source: mstflint mlxfwops/lib/fs2_ops.cpp.
import { extract, toBytes } from '../../core/bits.js';
import type { Chip } from '../../core/chips.js';
import { imageCrc, sealed } from '../../file/image-crc.js';
import type { Board } from '../board.js';
import {
  BUILD_DATE,
  FIRST_BOOT_BLOCK,
  FS2_FS3_MAGIC,
  emptyBootBlock,
  madeUpCode,
  packedIni,
  paddedText,
  supportedChip,
  versionDwords,
} from './parts.js';

const Header = { crc: 0x20, format: 0x24, failsafe: 0x28, info: 0x2c, length: 0x30, guids: 0x34 };
const Section = { code: 1, guids: 6, ini: 9, imageInfo: 10 };
const Tag = {
  version: 1,
  date: 2,
  pciId: 3,
  psid: 4,
  vsd: 5,
  chips: 10,
  generator: 11,
  key: 13,
  end: 0xff,
};
const SECTION_HEADER_BYTES = 16;
const END_OF_CHAIN = 0xff000000;
const FAILSAFE_FLAG = 1 << 3;
const CHUNKS_OF_512_KIB = 3;

function tag(id: number, payload: Buffer): Buffer {
  return Buffer.concat([toBytes([id * 2 ** 24 + payload.length]), payload]);
}

function section(type: number, payload: Buffer, next: number): Buffer {
  const header = toBytes([type, payload.length / 4, 0, next]);
  return sealed(Buffer.concat([header, payload, Buffer.alloc(4)]));
}

/** Sets the top byte so that the four bytes sum to 0. */
function withByteSum(value: number): number {
  const sum = extract(value, 0, 8) + extract(value, 8, 8) + extract(value, 16, 8);
  return (-sum & 0xff) * 2 ** 24 + value;
}

const BRIDGE_UIDS = 29;

function uidsOf({ guid, mac }: Board, { kind }: Chip): bigint[] {
  if (kind === 'bridge')
    return Array.from({ length: BRIDGE_UIDS }, (_, index) => mac + BigInt(index));
  return [guid, guid + 1n, guid + 2n, guid + 3n, mac, mac + 1n];
}

export function buildFs2(board: Board, chip: Chip): Buffer {
  const uids = uidsOf(board, chip);
  const guids = Buffer.alloc(uids.length * 8);
  uids.forEach((value, index) => guids.writeBigUInt64BE(value, index * 8));
  const info = Buffer.concat([
    tag(Tag.version, toBytes(versionDwords(board.version))),
    tag(Tag.date, toBytes([0, BUILD_DATE])),
    tag(Tag.pciId, toBytes([board.pciId])),
    tag(Tag.psid, paddedText(board.psid, 16)),
    tag(Tag.vsd, Buffer.alloc(208)),
    tag(Tag.chips, toBytes([supportedChip(board), 0])),
    tag(Tag.generator, toBytes(versionDwords([2, 0, 0]))),
    tag(Tag.key, Buffer.alloc(8)),
    tag(Tag.end, Buffer.alloc(0)),
  ]);

  const boot = emptyBootBlock();
  const guidsAt = FIRST_BOOT_BLOCK + boot.length;
  const after = (start: number, payload: Buffer): number =>
    start + SECTION_HEADER_BYTES + payload.length + 4;
  const infoAt = after(guidsAt, guids);
  const code = madeUpCode(board);
  const codeAt = after(infoAt, info);
  const image = Buffer.concat([
    Buffer.concat([FS2_FS3_MAGIC], FIRST_BOOT_BLOCK),
    boot,
    section(Section.guids, guids, infoAt),
    section(Section.imageInfo, info, codeAt),
    section(Section.code, code, after(codeAt, code)),
    section(Section.ini, packedIni(board), END_OF_CHAIN),
  ]);
  image.writeUInt32BE(withByteSum(FAILSAFE_FLAG | CHUNKS_OF_512_KIB), Header.failsafe);
  image.writeUInt32BE(withByteSum(infoAt + SECTION_HEADER_BYTES), Header.info);
  image.writeUInt32BE(image.length, Header.length);
  image.writeUInt32BE(guidsAt + SECTION_HEADER_BYTES, Header.guids);
  image.writeUInt32BE(0xffff, Header.crc);
  image.writeUInt32BE(imageCrc(image), Header.crc);
  return image;
}

/** A released failsafe file is contiguous, but on flash it takes every other chunk. */
export function stripeIfFs2(file: Buffer): Buffer {
  const isReleasedFs2 =
    file.length > FIRST_BOOT_BLOCK &&
    file.subarray(0, 16).equals(FS2_FS3_MAGIC) &&
    file[Header.format] !== 3 &&
    file.readUInt32BE(Header.length) === file.length;
  const failsafe = isReleasedFs2 ? file.readUInt32BE(Header.failsafe) : 0;
  if ((failsafe & FAILSAFE_FLAG) === 0) return file;
  const chunk = 2 ** (16 + extract(failsafe, 0, 3));
  const gaps = Math.ceil(file.length / chunk) - 1;
  const striped = Buffer.alloc(file.length + gaps * chunk, 0xff);
  for (let at = 0; at < file.length; at += chunk) file.copy(striped, at * 2, at, at + chunk);
  return striped;
}
