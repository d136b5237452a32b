// What a chip finds in its flash at reset. It shares no code with the plugin that burns, so that
// each checks the other. Source: mstflint mlxfwops/lib/fs2_ops.cpp, fs3_ops.cpp, fs4_ops.cpp.
import type { Chip } from '../../core/chips.js';
import { imageCrc } from '../../file/image-crc.js';
import type { RunningImage } from '../board.js';
import { FIRST_BOOT_BLOCK, FS2_FS3_MAGIC, FS4_MAGIC, InfoFlag } from './parts.js';

export interface TableEntry {
  readonly type: number;
  readonly raw: Buffer;
  readonly data: Buffer;
  readonly isDeviceData: boolean;
}

export interface BootImage extends RunningImage {
  readonly slotBytes: number;
  /** From the magic to the end of the last section that is not device data. */
  readonly bytes: number;
  readonly tableAt: number;
  readonly entries: readonly TableEntry[];
}

const SECTOR = 0x1000;
const [ITOC, DTOC] = [0x49544f43, 0x44544f43];
const IMAGE_INFO = 0x10;

export const magicOf = (chip: Chip): Buffer => (chip.image === 'FS4' ? FS4_MAGIC : FS2_FS3_MAGIC);
export const textOf = (field: Buffer): string => field.toString('latin1').replace(/\0.*/s, '');

function demand(holds: boolean): void {
  if (!holds) throw new RangeError('no whole image');
}

function checkSeal(part: Buffer): void {
  demand(part.readUInt32BE(part.length - 4) === imageCrc(part.subarray(0, -4)));
}

function bootBlockEnd(image: Buffer, at: number): number {
  const end = at + (image.readUInt32BE(at + 4) + 4) * 4;
  checkSeal(image.subarray(at, end));
  return end;
}

const versionAt = (data: Buffer, at: number): RunningImage['version'] => [
  data.readUInt16BE(at),
  data.readUInt16BE(at + 4),
  data.readUInt16BE(at + 6),
];

function readFs2(flash: Buffer, slot: number): BootImage {
  const failsafe = flash.readUInt8(slot + 0x2b);
  const slotBytes = failsafe & 8 ? 2 ** (16 + (failsafe & 7)) : flash.length;
  const bytes = flash.readUInt32BE(slot + 0x30);
  demand(bytes <= flash.length);
  const image = Buffer.alloc(bytes);
  for (let at = 0; at < bytes; at += slotBytes)
    flash.copy(image, at, slot + at * 2, slot + at * 2 + slotBytes);
  const crc = image.readUInt16BE(0x22);
  image.writeUInt16BE(0xffff, 0x22);
  demand(crc === 0xffff || crc === imageCrc(image));
  const tags = new Map<number, Buffer>();
  for (let at = image.readUIntBE(0x2d, 3); image.readUInt8(at) !== 0xff;) {
    const end = at + 4 + image.readUIntBE(at + 1, 3);
    tags.set(image.readUInt8(at), image.subarray(at + 4, end));
    at = end;
  }
  const tag = (id: number): Buffer => tags.get(id) ?? Buffer.alloc(8);
  const [version, psid, key] = [versionAt(tag(1), 0), textOf(tag(4)), tag(13).toString('hex')];
  return { slot, slotBytes, bytes, version, psid, key, update: 'legacy', tableAt: 0, entries: [] };
}

function readTable(flash: Buffer, at: number, base: number, isFs3: boolean): TableEntry[] {
  checkSeal(flash.subarray(at, at + 32));
  const entries: TableEntry[] = [];
  for (let next = at + 32; flash.readUInt8(next) !== 0xff; next += 32) {
    const raw = flash.subarray(next, next + 32);
    checkSeal(raw);
    const flags = raw.readUInt16BE(0x18);
    const isDeviceData = isFs3 ? (flags & 2) !== 0 : flash.readUInt32BE(at) === DTOC;
    const address = (raw.readUInt32BE(0x14) & 0x7ffffffc) + (isDeviceData ? 0 : base);
    const data = flash.subarray(address, address + (raw.readUInt32BE(0) & 0xfffffc));
    if (!isDeviceData && (flags & 7) === 0) demand(raw.readUInt16BE(0x1a) === imageCrc(data));
    entries.push({ type: raw.readUInt8(0), raw, data, isDeviceData });
  }
  return entries;
}

function readFs3OrFs4(flash: Buffer, slot: number, isFs3: boolean): BootImage {
  const image = flash.subarray(slot);
  const pointer = (index: number): number => image.readUInt32BE(0x18 + index * 8);
  const bootEnd = bootBlockEnd(image, isFs3 ? FIRST_BOOT_BLOCK : pointer(1));
  let tableAt = isFs3 ? Math.ceil(bootEnd / SECTOR) * SECTOR : pointer(2);
  if (image.readUInt32BE(tableAt) !== ITOC) tableAt += SECTOR;
  const entries = readTable(flash, slot + tableAt, slot, isFs3);
  const info = entries.find(({ type }) => type === IMAGE_INFO)?.data ?? Buffer.alloc(0);
  const flags = info.readUInt32BE(0);
  const ends = entries
    .filter((each) => !each.isDeviceData)
    .map(({ data }) => data.byteOffset + data.length);
  return {
    slot,
    slotBytes: 2 ** (isFs3 ? image.readUInt8(0x25) || 21 : image.readUInt16BE(pointer(3) + 4)),
    bytes: Math.max(...ends) - image.byteOffset,
    version: versionAt(info, 4),
    psid: textOf(info.subarray(0x24, 0x34)),
    key: '0',
    update: flags & InfoFlag.secure ? 'secure' : flags & InfoFlag.controlled ? 'mcc' : 'legacy',
    tableAt,
    entries,
  };
}

function unlessBroken<Result>(read: () => Result): Result | null {
  try {
    return read();
  } catch (error) {
    if (error instanceof RangeError) return null;
    throw error;
  }
}

/** Null unless the image there is whole. Its magic is not looked at. */
export function imageAt(flash: Buffer, chip: Chip, slot: number): BootImage | null {
  return unlessBroken(() =>
    chip.image === 'FS2' ? readFs2(flash, slot) : readFs3OrFs4(flash, slot, chip.image === 'FS3'),
  );
}

export function markedSlots(flash: Buffer, chip: Chip): number[] {
  const starts = [0, ...Array.from({ length: 9 }, (_, index) => 0x10000 << index)];
  return starts.filter((start) => flash.subarray(start, start + 16).equals(magicOf(chip)));
}

/** Which of two marked slots a real chip takes is unpublished. This one takes the lower. */
export function bootImage(flash: Buffer, chip: Chip): BootImage | null {
  const [slot] = markedSlots(flash, chip);
  return slot === undefined ? null : imageAt(flash, chip, slot);
}

export function deviceDataOf(flash: Buffer, chip: Chip): TableEntry[] {
  const entries =
    chip.image === 'FS4'
      ? unlessBroken(() => readTable(flash, flash.length - SECTOR, 0, false))
      : bootImage(flash, chip)?.entries;
  return entries?.filter(({ isDeviceData }) => isDeviceData) ?? [];
}
