// Small FS3 and FS4 images, written straight into a flash.
// Source: mstflint mlxfwops/lib/fs3_ops.cpp, fs4_ops.cpp, tools_layouts/image_layout_layouts.c.
import { createHash } from 'node:crypto';
import { toBytes } from '../../core/bits.js';
import type { Chip } from '../../core/chips.js';
import { imageCrc, pointerCrc, sealed } from '../../file/image-crc.js';
import type { Board } from '../board.js';
import {
  BUILD_DATE,
  FIRST_BOOT_BLOCK,
  FS2_FS3_MAGIC,
  FS4_MAGIC,
  InfoFlag,
  emptyBootBlock,
  madeUpCode,
  packedIni,
  supportedChip,
  versionDwords,
} from './parts.js';

const SECTOR = 0x1000;
const Type = {
  code: 0x03,
  imageInfo: 0x10,
  ini: 0x30,
  signature: 0xa0,
  keys: 0xa1,
  mfgInfo: 0xe0,
  devInfo: 0xe1,
  vpd: 0xe3,
};
const TOC_SIGNATURE = [0x04081516, 0x2342cafa, 0xbacafe00];
const ITOC = 0x49544f43;
const DTOC = 0x44544f43;
const EntryFlag = { fs3DeviceData: 1 << 17, fs4CrcInSection: 2 << 16 };
const FS3_RELATIVE_ADDRESS = 0x80000000;
const UIDS_PER_BOARD = 4;

interface Section {
  readonly type: number;
  readonly address: number;
  readonly data: Buffer;
  readonly flags?: number;
  readonly addressFlag?: number;
  /** For the entry, where it is not the CRC of `data`. */
  readonly crc?: number;
}

function imageInfo(board: Board, log2SlotBytes: number): Buffer {
  const info = Buffer.alloc(0x400);
  const layoutMinor = 2 << 16;
  const { controlled, signed, secure } = InfoFlag;
  const flags = { legacy: 0, mcc: controlled, secure: controlled | signed | secure }[board.update];
  info.set(toBytes([layoutMinor | flags, ...versionDwords(board.version), 0, BUILD_DATE]));
  info.write(board.psid, 0x24, 'latin1');
  const runsFromAnySlot = 2 ** 31;
  info.writeUInt32BE(runsFromAnySlot + log2SlotBytes, 0x108);
  info.writeUInt32BE(supportedChip(board), 0x118);
  info.write(board.description, 0x1d0, 'latin1');
  info.write(board.partNumber, 0x340, 'latin1');
  return info;
}

/** The old form has a GUID and a MAC for each of two ports. */
function withUids(data: Buffer, { guid, mac }: Board, isOldForm: boolean): Buffer {
  const step = BigInt(UIDS_PER_BOARD);
  (isOldForm ? [guid, guid + step, mac, mac + step] : [guid, mac]).forEach((base, index) => {
    data.writeUInt32BE((1 << 8) | UIDS_PER_BOARD, 0x20 + index * 16);
    data.writeBigUInt64BE(base, 0x28 + index * 16);
  });
  return data;
}

function mfgInfo(board: Board, isOldForm = false): Buffer {
  const data = Buffer.alloc(0x140);
  data.write(board.psid, 'latin1');
  const allowsGuidEdits = 1;
  data.set([isOldForm ? 0 : 1, 0, 0, allowsGuidEdits], 0x1c);
  return withUids(data, board, isOldForm);
}

function devInfo(board: Board, isOldForm = false): Buffer {
  const data = Buffer.alloc(0x200);
  const major = isOldForm ? 1 : 2;
  data.set(toBytes([0x6d446576, 0x496e666f, 0x2342cafa, 0xbacafe00, major << 8]));
  return withUids(data, board, isOldForm);
}

function writeTable(flash: Buffer, at: number, kind: number, sections: Section[]): void {
  flash.set(sealed(toBytes([kind, ...TOC_SIGNATURE, 1, 0, 0, 0])), at);
  sections.forEach((section, index) => {
    const { type, address, data, flags = 0, addressFlag = 0, crc = imageCrc(data) } = section;
    const entry = [type * 2 ** 24 + data.length, 0, 0, 0, 0, addressFlag + address, flags | crc, 0];
    flash.set(sealed(toBytes(entry)), at + 32 * (index + 1));
    flash.set(data, address);
  });
}

/** Writes the ITOC and its sections, which follow the ITOC's two sectors. */
function writeFirmware(
  flash: Buffer,
  itoc: number,
  board: Board,
  log2SlotBytes: number,
  deviceData: Section[],
): void {
  const signature = Buffer.alloc(0x140, 0xff);
  const contents: [type: number, data: Buffer][] = [
    [Type.imageInfo, imageInfo(board, log2SlotBytes)],
    [Type.code, madeUpCode(board)],
    [Type.ini, packedIni(board)],
  ];
  if (board.update !== 'legacy')
    contents.push([Type.keys, Buffer.alloc(0x900)], [Type.signature, signature]);
  let end = itoc + 2 * SECTOR;
  const addressFlag = deviceData.length > 0 ? FS3_RELATIVE_ADDRESS : 0;
  const sections = contents.map(([type, data]) => ({
    type,
    data,
    addressFlag,
    address: (end += data.length) - data.length,
  }));
  if (board.update !== 'legacy') {
    writeTable(flash, itoc, ITOC, sections.slice(0, -1));
    const digest = createHash('sha256')
      .update(Buffer.alloc(16, 0xff))
      .update(flash.subarray(16, end))
      .digest();
    // Ids that are not zero stand for an RSA signature, which nothing here could make or check.
    signature
      .fill(0)
      .fill(board.update === 'secure' ? 0x51 : 0, 0, 32)
      .set(digest, 32);
  }
  writeTable(flash, itoc, ITOC, [...sections, ...deviceData]);
}

export function writeFs3(flash: Buffer, board: Board, { key }: Chip): void {
  const log2SlotBytes = Math.min(22, Math.log2(flash.length) - 1);
  flash.set(Buffer.concat([FS2_FS3_MAGIC], FIRST_BOOT_BLOCK));
  flash.set([3, log2SlotBytes, 1, 1], 0x24);
  flash.set(emptyBootBlock(), FIRST_BOOT_BLOCK);
  const flags = EntryFlag.fs3DeviceData;
  const isOldForm = key === 'connectib' || key === 'switchib';
  writeFirmware(flash, SECTOR, board, log2SlotBytes, [
    {
      type: Type.devInfo,
      address: flash.length - 18 * SECTOR,
      data: devInfo(board, isOldForm),
      flags,
    },
    {
      type: Type.mfgInfo,
      address: flash.length - 8 * SECTOR,
      data: mfgInfo(board, isOldForm),
      flags,
    },
    { type: Type.vpd, address: flash.length - 7 * SECTOR, data: Buffer.alloc(0), flags },
  ]);
}

export function writeFs4(flash: Buffer, board: Board): void {
  const log2SlotBytes = Math.log2(flash.length) - 1;
  const [bootRecord, bootBlock, itoc, toolsArea] = [0x100, SECTOR, 2 * SECTOR, 0x500];
  const pointers = [bootRecord, bootBlock, itoc, toolsArea].flatMap((to) => [to, pointerCrc(to)]);
  flash.fill(0, 0, SECTOR);
  flash.set(Buffer.concat([FS4_MAGIC, toBytes([1 << 24, 0, ...pointers])]));
  const layoutMajor = 1 << 8;
  flash.set(
    sealed(Buffer.concat([toBytes([0, (log2SlotBytes << 16) | layoutMajor])], 64)),
    toolsArea,
  );
  flash.set(emptyBootBlock(), bootBlock);
  writeFirmware(flash, itoc, board, log2SlotBytes, []);

  const fromTop = (sectors: number): number => flash.length - sectors * SECTOR;
  const flags = EntryFlag.fs4CrcInSection;
  writeTable(flash, fromTop(1), DTOC, [
    { type: Type.devInfo, address: fromTop(48), data: sealed(devInfo(board)), flags, crc: 0 },
    // The spare copy, which an edit writes before it retires the first.
    { type: Type.devInfo, address: fromTop(32), data: Buffer.alloc(0x200, 0xff), flags, crc: 0 },
    { type: Type.mfgInfo, address: fromTop(8), data: mfgInfo(board) },
    { type: Type.vpd, address: fromTop(8) + 0x140, data: Buffer.alloc(0) },
  ]);
}
