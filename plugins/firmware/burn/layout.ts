// Where an image goes on the flash. Source: mstflint mlxfwops/lib/fs2_ops.cpp, fs3_ops.cpp, fs4_ops.cpp.
import { LARGE_SECTOR_BYTES, hex } from '../../contract/index.js';
import type { CardState } from '../card.js';
import {
  type Extent,
  type Range,
  endOf,
  firstOverlap,
  physical,
  pieces,
  rangeOf,
  striped,
} from '../extents.js';
import { padded } from '../image/facts.js';
import { Tag, buildFs2, tagsOf } from '../image/fs2.js';
import {
  buildSlot,
  deviceDataExtents,
  deviceSections,
  firmwareSections,
} from '../image/fs3-fs4.js';
import { type Image, MAGIC_BYTES, SECTOR_BYTES, sectionNamed } from '../image/model.js';
import { ENTRY_BYTES, RELATIVE_ADDRESS } from '../image/tables.js';
import { wrongImage } from './checks.js';

export interface Layout {
  readonly slot: number;
  readonly magic: Buffer;
  readonly erases: readonly Range[];
  /** Everything but the magic. */
  readonly writes: readonly Extent[];
  /** Whether the old image and its device data are whole until the new one is marked. */
  readonly sparesOld: boolean;
}

export type DeviceData = Pick<Image, 'sections' | 'dtoc'>;

const chunkOf = ({ format, slotBytes }: Image): number | null =>
  format === 'FS2' ? slotBytes : null;

function rangesOf(image: Image): Range[] {
  const bytes = Math.max(
    image.head.length,
    ...firmwareSections(image).map((section) => endOf(section) + (image.format === 'FS2' ? 4 : 0)),
  );
  const chunk = chunkOf(image);
  return [...pieces({ address: 0, bytes }, chunk ?? Infinity)].map((piece) => ({
    ...piece,
    address: physical(piece.address, image.start, chunk),
  }));
}

function deviceRanges(data: DeviceData): Range[] {
  return [
    ...deviceSections(data),
    ...(data.dtoc ? [{ address: data.dtoc.address, bytes: SECTOR_BYTES }] : []),
  ];
}

/** The top of each FS2 slot holds the stored settings. */
function fs2Room(flashBytes: number, images: Image[]): number {
  const reserved = images.map((image) => {
    const given = tagsOf(image.medium, sectionNamed(image, 'Image Info')?.data).get(Tag.settings);
    const tag = padded(given, 12);
    const sectorBytes =
      (given?.length ?? 0) > 8 ? 1024 * 2 ** tag.readUInt32BE(8) : LARGE_SECTOR_BYTES;
    return (
      Math.min(tag.readUInt32BE(0) * sectorBytes, LARGE_SECTOR_BYTES) +
      tag.readUInt32BE(4) * sectorBytes
    );
  });
  return images[0]?.slotBytes === null
    ? flashBytes - 2 * Math.max(...reserved)
    : flashBytes / 2 - Math.max(...reserved);
}

export function otherSlot({ image, marks }: CardState, next: Image): number {
  const second = next.slotBytes ?? 0;
  if (image instanceof Error) return marks[0] === 0 ? second : 0;
  // Both of the old, smaller slots lie within the first new one.
  const slotsGrow = next.format !== 'FS2' && image.start !== 0 && image.start < second;
  return image.start === 0 || slotsGrow ? second : 0;
}

function checkMovable(image: Image): void {
  const sections = firmwareSections(image);
  const fixed =
    image.format === 'FS3'
      ? sections.find(({ header }) => header.readUInt32BE(0x14) < RELATIVE_ADDRESS)
      : undefined;
  if (fixed)
    throw wrongImage(
      `the image's ${fixed.name} has a fixed address, so it cannot go in either slot`,
    );
  const table = {
    address: 0,
    bytes: (image.itoc?.home ?? 0) + ENTRY_BYTES * (image.sections.length + 2),
  };
  const clash = sections.find((section, index) =>
    firstOverlap([section], [table, ...sections.slice(index + 1)]),
  );
  if (clash) throw wrongImage(`the image's ${clash.name} overlaps another of its parts`);
}

/** `kept` is the card's device data, or null to write the image's own. */
export function layOut(
  card: CardState,
  next: Image,
  slot: number,
  kept: DeviceData | null,
): Layout {
  const { flash } = card;
  const old = card.image instanceof Error ? undefined : card.image;
  const isFs2 = next.format === 'FS2';
  const listed =
    kept && next.format === 'FS3'
      ? { ...next, sections: [...firmwareSections(next), ...deviceSections(kept)] }
      : next;
  if (!isFs2) checkMovable(listed);
  const data = isFs2 ? buildFs2(next) : buildSlot(listed);
  const room = isFs2
    ? fs2Room(flash.bytes, [next, ...(old?.format === 'FS2' ? [old] : [])])
    : (next.slotBytes ?? 0);
  if (!(data.length <= room))
    throw wrongImage(`the image has ${data.length} bytes, and its slot holds ${Math.max(0, room)}`);
  if (!kept && next.dtoc && next.dtoc.address + SECTOR_BYTES !== flash.bytes) {
    throw wrongImage(
      `the image's device data is laid out for a flash of ${hex(next.dtoc.address + SECTOR_BYTES)} bytes, not ${hex(flash.bytes)}`,
    );
  }

  const firmware = striped(
    { address: MAGIC_BYTES, data: data.subarray(MAGIC_BYTES) },
    slot,
    chunkOf(next),
  );
  const writes = [...firmware, ...(kept || isFs2 ? [] : deviceDataExtents(next))];
  const outside = writes.map(rangeOf).find((range) => endOf(range) > flash.bytes);
  if (outside)
    throw wrongImage(
      `the image reaches ${hex(endOf(outside))}, past the end of the flash at ${hex(flash.bytes)}`,
    );
  const erases = flash.erasesFor(writes.map(rangeOf));
  const clash = firstOverlap(deviceRanges(kept ?? next), kept ? erases : firmware.map(rangeOf));
  if (clash) throw wrongImage(`the image would run over the device data at ${hex(clash.address)}`);
  const sparesOld = !!old && !firstOverlap([...rangesOf(old), ...deviceRanges(old)], erases);
  return { slot, magic: data.subarray(0, MAGIC_BYTES), erases, writes, sparesOld };
}

/** Every address that the burn changes. */
export function touchedBy(layouts: readonly Layout[], marks: readonly number[]): Range[] {
  return [
    ...layouts.flatMap(({ erases }) => erases),
    ...marks.map((address) => ({ address, bytes: 4 })),
  ];
}
