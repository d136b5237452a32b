// Reads and builds FS3 and FS4 images. Source: mstflint mlxfwops/lib/fs3_ops.cpp, fs4_ops.cpp.
import { hex, pointerCrc } from '../../contract/index.js';
import { type Extent, assemble, roundUp } from '../extents.js';
import { HEADER_BYTES, crcsOf, readBootBlock } from './boot-block.js';
import {
  type Image,
  type Medium,
  type Reading,
  SECTOR_BYTES,
  type Section,
  type Table,
  badImage,
  checkPart,
  readPart,
} from './model.js';
import {
  ENTRY_BYTES,
  TableKind,
  bearsSignature,
  extentOf,
  isLive,
  readTable,
  tableBytes,
} from './tables.js';

export const Pointer = {
  bootBlock: 1,
  itoc: 2,
  toolsArea: 3,
  digests: 6,
  recoveryDigests: 7,
  imageInfo: 10,
  securityVersion: 13,
  hashes: 15,
};
const POINTERS = { offset: 0x18, count: 16, bytes: 8 };
const TOOLS_AREA_BYTES = 64;
/** Three HMACs: of the boot code, the critical sections and the rest. */
const BOOT_DIGEST_BYTES = 3 * 64;
export const IMAGE_INFO_BYTES = 0x400;
const HASH_TABLE = {
  headerBytes: 12,
  subHeaderBytes: 16,
  entries: 28,
  entryBytes: 8,
  tailBytes: 8,
};
const [LEAST_LOG2_SLOT, MOST_LOG2_SLOT] = [16, 27];

/** 0 if it is not in use. */
export function pointerIn(head: Buffer, index: number): number {
  const pointer = head.readUInt32BE(POINTERS.offset + index * POINTERS.bytes);
  return pointer === 0xffffffff ? 0 : pointer;
}

function slotBytesOf(medium: Medium, log2: number): number {
  if (log2 >= LEAST_LOG2_SLOT && log2 <= MOST_LOG2_SLOT) return 2 ** log2;
  throw badImage(medium, `it claims a slot of 2^${log2} bytes`);
}

function fromStart(medium: Medium, start: number): Medium {
  return {
    ...medium,
    bytes: medium.bytes - start,
    read: (address, bytes) => medium.read(start + address, bytes),
  };
}

/** The parts of an image in the second slot are shown where they lie. */
function shiftedBy(reading: Reading, start: number): Reading {
  return {
    ...reading,
    onPart: (part) => reading.onPart?.({ ...part, address: part.address + start }),
  };
}

/** Looks in each sector from `first` to `last`. */
async function findItoc(view: Medium, first: number, last: number): Promise<Table | null> {
  let retired = false;
  for (
    let address = first;
    address <= last && address + ENTRY_BYTES <= view.bytes;
    address += SECTOR_BYTES
  ) {
    const header = await view.read(address, ENTRY_BYTES);
    if (bearsSignature(header, TableKind.ITOC))
      return { address, home: address - (retired ? SECTOR_BYTES : 0), header };
    retired = bearsSignature(header, 0);
  }
  return null;
}

async function wholeHead(
  view: Medium,
  { wants }: Reading,
  itoc: Table,
  header: Buffer,
): Promise<Buffer> {
  if (itoc.home < header.length) throw badImage(view, 'its ITOC lies inside its header');
  return wants === 'all' ? view.read(0, itoc.home) : header;
}

export async function readFs3(
  medium: Medium,
  reading: Reading,
  start: number,
  header: Buffer,
): Promise<Image> {
  const [, log2Slot, major, minor] = header.subarray(0x24, 0x28);
  if (major !== 1 && (major !== 0 || minor !== 0))
    throw badImage(medium, `its FS3 layout, ${major ?? 0}.${minor ?? 0}, is unknown`);
  const slotBytes = slotBytesOf(medium, log2Slot || 21);
  reading.onStart?.({ format: 'FS3', start, slotBytes });
  const view = fromStart(medium, start);
  const boot = await readBootBlock(view, shiftedBy(reading, start), HEADER_BYTES);
  const itoc = await findItoc(
    view,
    roundUp(HEADER_BYTES + boot.bytes, SECTOR_BYTES),
    slotBytes - SECTOR_BYTES,
  );
  if (!itoc) throw badImage(medium, 'it has no ITOC');
  const sections = await readTable(medium, reading, itoc, start, true);
  return {
    format: 'FS3',
    medium,
    start,
    slotBytes,
    head: await wholeHead(view, reading, itoc, header),
    sections,
    itoc,
    dtoc: null,
    encrypted: false,
  };
}

async function checkHashTable(view: Medium, reading: Reading, address: number): Promise<void> {
  const { headerBytes, subHeaderBytes, entries, entryBytes, tailBytes } = HASH_TABLE;
  const top = await readPart(view, 'HASHES_TABLE', address, headerBytes + subHeaderBytes);
  const [computed, stored] = crcsOf(top.subarray(0, headerBytes));
  if (computed !== stored) throw badImage(view, 'the header of its HASHES_TABLE has a bad CRC');
  const bytes = top.length + entries * (entryBytes + top.readUInt16BE(headerBytes + 4)) + tailBytes;
  checkPart(
    view,
    reading,
    { name: 'HASHES_TABLE', address, bytes },
    crcsOf(await readPart(view, 'HASHES_TABLE', address, bytes)),
  );
}

/** Source: mstflint mlxfwops/lib/connectx6_signature_manager.cpp. An update payload may lack them. */
async function readBootDigests(
  view: Medium,
  header: Buffer,
  slotBytes: number,
): Promise<Extent | undefined> {
  const address = pointerIn(header, Pointer.digests) || pointerIn(header, Pointer.recoveryDigests);
  if (address === 0 || address + BOOT_DIGEST_BYTES > Math.min(slotBytes, view.bytes))
    return undefined;
  return { address, data: await view.read(address, BOOT_DIGEST_BYTES) };
}

/** The DTOC lies in the last sector, whichever slot the image is in and even if there is none. */
export async function readDeviceData(
  medium: Medium,
  reading: Reading,
): Promise<{ dtoc: Table; sections: Section[] }> {
  const address = Math.max(0, medium.bytes - SECTOR_BYTES);
  const dtoc = {
    address,
    home: address,
    header: await readPart(medium, 'the DTOC', address, ENTRY_BYTES),
  };
  if (!bearsSignature(dtoc.header, TableKind.DTOC)) {
    throw badImage(
      medium,
      `it has no DTOC at ${hex(address)}${medium.kind === 'flash' ? '' : ', so it was cut short or padded'}`,
    );
  }
  const sections = await readTable(medium, reading, dtoc, 0, false);
  const live = sections.filter((each) => each.name === 'DEV_INFO' && isLive(each)).length;
  // Two are left by a power cut in mid-edit. Both are whole then, and the next edit retires one.
  if (live === 0) throw badImage(medium, 'no DEV_INFO section has its signature');
  return { dtoc, sections };
}

export async function readFs4(medium: Medium, given: Reading, start: number): Promise<Image> {
  const view = fromStart(medium, start);
  const reading = shiftedBy(given, start);
  const header = await readPart(
    view,
    'HW_POINTERS',
    0,
    POINTERS.offset + POINTERS.count * POINTERS.bytes,
  );
  given.onStart?.({ format: 'FS4', start, slotBytes: null });
  for (let address = POINTERS.offset; address < header.length; address += POINTERS.bytes) {
    const [pointer, stored] = [header.readUInt32BE(address), header.readUInt16BE(address + 6)];
    checkPart(view, reading, { name: 'HW_POINTERS', address, bytes: POINTERS.bytes }, [
      pointer === 0xffffffff ? stored : pointerCrc(pointer),
      stored,
    ]);
  }
  const at = (index: number): number => pointerIn(header, index);
  const tools = await readPart(view, 'TOOLS_AREA', at(Pointer.toolsArea), TOOLS_AREA_BYTES);
  checkPart(
    view,
    reading,
    { name: 'TOOLS_AREA', address: at(Pointer.toolsArea), bytes: tools.length },
    crcsOf(tools),
  );
  if (tools[6] !== 1)
    throw badImage(
      medium,
      `its FS4 layout, ${tools.readUInt8(6)}.${tools.readUInt8(7)}, is unknown`,
    );
  const layout = {
    format: 'FS4',
    medium,
    start,
    slotBytes: slotBytesOf(medium, tools.readUInt16BE(4)),
  } as const;
  const itoc = await findItoc(view, at(Pointer.itoc), at(Pointer.itoc) + SECTOR_BYTES);
  if (!itoc && at(Pointer.imageInfo) === 0)
    throw badImage(medium, `it has no ITOC at ${hex(at(Pointer.itoc))}`);

  let sections: Section[];
  if (itoc) {
    if (reading.wants === 'all') await readBootBlock(view, reading, at(Pointer.bootBlock));
    if (reading.wants === 'all' && at(Pointer.hashes) !== 0)
      await checkHashTable(view, reading, at(Pointer.hashes));
    sections = await readTable(medium, given, itoc, start, false);
  } else {
    const address = at(Pointer.imageInfo);
    const data = await readPart(view, 'IMAGE_INFO', address, IMAGE_INFO_BYTES);
    sections = [
      {
        type: 0x10,
        name: 'IMAGE_INFO',
        address,
        bytes: data.length,
        isDeviceData: false,
        header: Buffer.alloc(0),
        data,
      },
    ];
  }
  const deviceData = medium.kind === 'payload' ? null : await readDeviceData(medium, given);
  const head = itoc ? await wholeHead(view, reading, itoc, header) : header;
  return {
    ...layout,
    head,
    bootDigests:
      itoc && reading.wants === 'all'
        ? await readBootDigests(view, header, layout.slotBytes)
        : undefined,
    sections: [...sections, ...(deviceData?.sections ?? [])],
    itoc,
    dtoc: deviceData?.dtoc ?? null,
    encrypted: !itoc,
  };
}

export const firmwareSections = ({ sections }: Pick<Image, 'sections'>): Section[] =>
  sections.filter((each) => !each.isDeviceData);
export const deviceSections = ({ sections }: Pick<Image, 'sections'>): Section[] =>
  sections.filter((each) => each.isDeviceData);

function listedExtents(image: Image): Extent[] {
  const listed = image.format === 'FS3' ? image.sections : firmwareSections(image);
  const itoc = image.itoc
    ? [{ address: image.itoc.home, data: tableBytes(image.itoc, listed) }]
    : [];
  return [{ address: 0, data: image.head }, ...itoc, ...firmwareSections(image).map(extentOf)];
}

/** What goes in a slot: everything but the device data, which an FS3 ITOC still lists. */
export function buildSlot(image: Image): Buffer {
  return assemble([...(image.bootDigests ? [image.bootDigests] : []), ...listedExtents(image)]);
}

/** The same without boot digests that lie in no section, as mstflint sends it to firmware. */
export const buildSections = (image: Image): Buffer => assemble(listedExtents(image));

/** At their places in the flash. */
export function deviceDataExtents(image: Pick<Image, 'sections' | 'dtoc'>): Extent[] {
  const sections = deviceSections(image);
  return [
    ...sections.map(extentOf),
    ...(image.dtoc
      ? [{ address: image.dtoc.address, data: tableBytes(image.dtoc, sections) }]
      : []),
  ];
}

/** The whole file. */
export function buildFs3OrFs4(image: Image): Buffer {
  return assemble(
    [{ address: 0, data: buildSlot(image) }, ...deviceDataExtents(image)],
    image.dtoc ? image.dtoc.address + SECTOR_BYTES : undefined,
  );
}
