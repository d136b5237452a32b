// Reads the image of a card or a file, and changes nothing.
import type { TaskContext } from '../contract/index.js';
import { savedMedium } from './archive/load.js';
import { withMagic } from './archive/mfa.js';
import { flashMedium, imageOn, isUnreadable, readCard } from './card.js';
import { controlledFacts, isControlled, isSecure } from './controlled/query.js';
import { readThroughFirmware } from './controlled/update.js';
import { openFlash } from './flash/open-flash.js';
import { type Facts, factsOf } from './image/facts.js';
import { hasBlankGuids } from './image/fs2.js';
import {
  type Format,
  type Image,
  type Medium,
  type Part,
  type Reading,
  bufferMedium,
} from './image/model.js';
import { checkWhole, findMarks, noImage, readImage, readImageAt } from './image/read.js';
import { ROM_SECTIONS } from './image/rom.js';
import type { RouteOptions } from './options.js';
import { checkUnlocked } from './secure-host.js';

export interface VerifiedImage {
  readonly format: Format;
  readonly slot: number;
  /** FS2 only, and null there too if the image is not failsafe. */
  readonly chunkBytes: number | null;
  readonly parts: Part[];
}

export interface Verdict {
  readonly ok: boolean;
  readonly problem: string | null;
  readonly digestChecked: boolean;
  readonly images: VerifiedImage[];
}

/** Undefined for a card whose flash can be read. */
async function wholeMedium(
  context: TaskContext,
  options: RouteOptions,
): Promise<Medium | undefined> {
  if (context.offers('savedImage')) return savedMedium(context);
  if (!isControlled(context, options) || !isSecure(context)) return undefined;
  checkUnlocked(context);
  return bufferMedium(
    `the image of ${context.device.name}`,
    withMagic(await readThroughFirmware(context)),
    'payload',
  );
}

export async function readSubject(
  context: TaskContext,
  options: RouteOptions,
  wants: Reading['wants'],
): Promise<Image> {
  const medium = await wholeMedium(context, options);
  return medium
    ? readImage(medium, { wants })
    : imageOn(await readCard(context, openFlash(context, options), { wants }));
}

export async function query(
  context: TaskContext,
  options: RouteOptions & { quick?: boolean | undefined } = {},
): Promise<Facts> {
  const reading = { wants: ROM_SECTIONS, checks: !options.quick };
  if (context.offers('savedImage')) {
    const medium = await savedMedium(context);
    const image = await readImage(medium, reading);
    // An FS2 file is small, so every section's CRC is worth a look.
    return factsOf(
      image.format === 'FS2' && reading.checks ? await readImage(medium, { wants: 'all' }) : image,
    );
  }
  if (isControlled(context, options)) return (checkUnlocked(context), controlledFacts(context));
  const card = await readCard(context, openFlash(context, options), reading);
  const facts = factsOf(imageOn(card));
  const { runningVersion } = card;
  return {
    ...facts,
    runningVersion,
    pending: runningVersion === null ? null : runningVersion !== facts.version,
  };
}

export async function verify(context: TaskContext, options: RouteOptions = {}): Promise<Verdict> {
  const medium =
    (await wholeMedium(context, options)) ?? flashMedium(context, openFlash(context, options));
  const images: VerifiedImage[] = [];
  const reading: Reading = {
    wants: 'all',
    onStart: ({ format, start, slotBytes }) =>
      images.push({
        format,
        slot: start,
        chunkBytes: format === 'FS2' ? slotBytes : null,
        parts: [],
      }),
    onPart: (part) => images.at(-1)?.parts.push(part),
  };
  let digestChecked = false;
  try {
    const marks =
      medium.kind === 'flash' || medium.kind === 'striped file'
        ? await findMarks(medium)
        : [undefined];
    if (marks.length === 0) throw noImage(medium);
    for (const start of marks) {
      const image = await (start === undefined
        ? readImage(medium, reading)
        : readImageAt(medium, reading, start));
      digestChecked = checkWhole(image, reading);
      factsOf(image);
      if (hasBlankGuids(image))
        return { ok: false, problem: `${medium.name}: its GUIDs are blank`, digestChecked, images };
    }
  } catch (error) {
    if (!isUnreadable(error)) throw error;
    return { ok: false, problem: error.message, digestChecked, images };
  }
  return { ok: true, problem: null, digestChecked, images };
}
