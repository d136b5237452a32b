// Writes an edited image back to its file or its card, changing no more than it must.
import { resolve } from 'node:path';
import {
  MftshError,
  type TaskContext,
  hex,
  replaceFile,
  uninterrupted,
} from '../contract/index.js';
import { loadImageFile } from './archive/load.js';
import { layOut, otherSlot, touchedBy } from './burn/layout.js';
import { writeImage } from './burn/write.js';
import { type CardState, awaitsReset, imageOn, readCard } from './card.js';
import { isControlled, isSecure } from './controlled/query.js';
import { type Extent, assemble, firstOverlap, rangeOf, striped } from './extents.js';
import { openFlash } from './flash/open-flash.js';
import { type Facts, factsOf } from './image/facts.js';
import { Header, buildFs2, hasBlankGuids, sealSection, SECTION_HEADER_BYTES } from './image/fs2.js';
import { deviceSections } from './image/fs3-fs4.js';
import { type Image, SECTOR_BYTES, sectionNamed } from './image/model.js';
import { checkWhole, fileOf, readImage, readImageAt, refuseEncrypted } from './image/read.js';
import { ROM_SECTIONS } from './image/rom.js';
import { extentOf, isLive, tableBytes } from './image/tables.js';
import type { EditOptions } from './options.js';

interface Edit {
  /** In FS2 the identity is part of the firmware, so there every edit is of the firmware. */
  readonly changes: 'firmware' | 'device data';
  readonly apply: (image: Image) => Image;
  /** As in flint: on an FS3 card it must not be done under running firmware. */
  readonly needsGateway?: boolean;
  /** For blank FS2 GUIDs, which are programmed where they lie. False leaves the whole-image CRC blank. */
  readonly fillsBlanks?: { readonly crc: boolean };
}

const isOfFirmware = (image: Image, edit: Edit): boolean =>
  image.format === 'FS2' || edit.changes === 'firmware';

/** What has a signature in its first dword counts only once that is there, so that goes last. */
function signatureLast({ address, data }: Extent): Extent[] {
  return [
    { address, data: Buffer.from(data).fill(0xff, 0, 4) },
    { address, data },
  ];
}

const unsigned = (address: number): Extent => ({ address, data: Buffer.alloc(4) });

function deviceDataWrites(old: Image, next: Image): Extent[] {
  const changed = next.sections.filter((section) => !old.sections.includes(section));
  const writes = changed.filter(isLive).flatMap((section) => {
    if (next.format === 'FS3' || section.name !== 'DEV_INFO') return extentOf(section);
    return [unsigned(section.address), ...signatureLast(extentOf(section))];
  });
  const retired = changed
    .filter((section) => !isLive(section))
    .map(({ address }) => unsigned(address));
  if (next.dtoc)
    return [
      ...writes,
      { address: next.dtoc.address, data: tableBytes(next.dtoc, deviceSections(next)) },
      ...retired,
    ];
  if (!next.itoc) return writes;
  const { address, home } = next.itoc;
  const data = tableBytes(next.itoc, next.sections);
  const spare = { address: address === home ? home + SECTOR_BYTES : home, bytes: SECTOR_BYTES };
  if (next.medium.kind !== 'flash' || firstOverlap([spare], next.sections))
    return [...writes, { address: next.start + address, data }];
  return [
    ...writes,
    ...signatureLast({ address: next.start + spare.address, data }),
    unsigned(next.start + address),
  ];
}

async function readForEdit(first: Image, edit: Edit): Promise<Image> {
  if (!isOfFirmware(first, edit)) return first;
  refuseEncrypted(first, 'edit the firmware of');
  const image = await readImageAt(first.medium, { wants: 'all' }, first.start);
  // A new CRC or digest must not cover up damage.
  checkWhole(image);
  return image;
}

async function editFile(
  context: TaskContext,
  edit: Edit,
  output: string | undefined,
): Promise<Image> {
  const file = await loadImageFile(context, context.need('savedImage'));
  if (output === undefined)
    throw new MftshError(
      'bad-argument',
      'an edit of an image file needs { output }, which may name the same file',
    );
  if (file.medium.kind === 'payload')
    throw new MftshError(
      'unsupported',
      `${file.name} holds update payloads, which cannot be edited`,
    );
  if (file.isPacked && resolve(output) === resolve(file.name)) {
    throw new MftshError(
      'bad-argument',
      `${file.name} is an archive, and cannot be edited in place`,
      { hint: 'Take its image out with ri first.' },
    );
  }
  const old = await readForEdit(await readImage(file.medium, { wants: ROM_SECTIONS }), edit);
  const next = edit.apply(old);
  const original = { address: 0, data: file.data };
  if (!isOfFirmware(old, edit)) {
    replaceFile(output, assemble([original, ...deviceDataWrites(old, next)]));
    return next;
  }
  const data = fileOf(next);
  const chunkBytes =
    next.format === 'FS2' && file.medium.kind === 'striped file' ? next.slotBytes : null;
  const staysInPlace = next.format === 'FS2' && data.length === fileOf(old).length;
  replaceFile(
    output,
    assemble([
      ...(staysInPlace ? [original] : []),
      ...striped({ address: 0, data }, next.format === 'FS2' ? next.start : 0, chunkBytes),
    ]),
  );
  return next;
}

async function rewriteAll(
  context: TaskContext,
  { flash }: CardState,
  writes: Extent[],
  verifies: boolean,
): Promise<void> {
  for (const extent of writes) flash.checkInside(rangeOf(extent));
  flash.checkUnprotected(writes.map(rangeOf));
  await flash.writing(context, () => {
    uninterrupted(() => {
      for (const extent of writes) {
        try {
          flash.rewrite(extent, verifies);
        } catch (cause) {
          if (!(cause instanceof MftshError)) throw cause;
          const hint = `The edit stopped while writing ${hex(extent.address)}. Before any reset, run verify; if that fails, restore a backup.`;
          throw new MftshError(cause.code, cause.message, { hint, cause });
        }
      }
    });
  });
}

function blankWrites(next: Image, crc: boolean): Extent[] {
  const section = sectionNamed(next, 'GUID');
  const extents = section
    ? [{ address: section.address, data: sealSection(section).subarray(SECTION_HEADER_BYTES) }]
    : [];
  if (crc)
    extents.push({
      address: Header.crc,
      data: buildFs2(next).subarray(Header.crc, Header.crc + 2),
    });
  return extents.flatMap((extent) => striped(extent, next.start, next.slotBytes));
}

async function editCard(context: TaskContext, edit: Edit, options: EditOptions): Promise<Image> {
  if (options.output !== undefined)
    throw new MftshError('bad-argument', 'output is for an image file, and this is a card');
  context.authorize('flash', 'editing the firmware');
  if (isControlled(context, options) && isSecure(context)) {
    throw new MftshError(
      'unsupported',
      `${context.device.name} runs secure firmware, which allows no such edit`,
      { hint: 'No flag overrides that.' },
    );
  }
  const card = await readCard(context, openFlash(context, options), { wants: [] });
  const verifies = options.verify !== false;
  const first = imageOn(card);
  const fillsBlanks = hasBlankGuids(first) ? edit.fillsBlanks : undefined;
  const old = fillsBlanks?.crc === false ? first : await readForEdit(first, edit);
  const next = edit.apply(old);
  if (fillsBlanks) {
    await rewriteAll(context, card, blankWrites(next, fillsBlanks.crc), verifies);
  } else if (isOfFirmware(old, edit)) {
    if (awaitsReset(card, factsOf(old))) {
      throw new MftshError(
        'unsupported',
        'an update is waiting for a reset, and this edit would overwrite the firmware that is running',
        { hint: 'Reset the card first.' },
      );
    }
    const layouts = [layOut(card, next, otherSlot(card, next), old.format === 'FS2' ? null : old)];
    if (!layouts[0]?.sparesOld)
      context.warn(
        'this image is not failsafe, so a power cut now would leave the card unable to boot',
      );
    card.flash.checkUnprotected(touchedBy(layouts, card.marks));
    const { version } = factsOf(old);
    await writeImage(context, card, layouts, { old: version, new: version }, verifies);
    return { ...next, start: layouts[0]?.slot ?? 0 };
  } else {
    if (old.format === 'FS3' && edit.needsGateway && card.flash.route.name === 'firmware') {
      throw new MftshError(
        'unsupported',
        'on an FS3 card this edit needs the flash gateway, and is not safe against a power cut',
        {
          hint: 'Make a backup, then pass -override_cache_replacement.',
        },
      );
    }
    await rewriteAll(context, card, deviceDataWrites(old, next), verifies);
  }
  return next;
}

/** Returns what a query would now say. */
export async function applyEdit(
  context: TaskContext,
  edit: Edit,
  options: EditOptions = {},
): Promise<Facts> {
  return factsOf(
    await (context.offers('savedImage')
      ? editFile(context, edit, options.output)
      : editCard(context, edit, options)),
  );
}
