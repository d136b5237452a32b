// The image on a card's flash, and the firmware that is running.
import {
  CX3_RUNNING_VERSION,
  type Context,
  MGIR,
  type MftshError,
  type TaskContext,
  decode,
  hasCode,
  hex,
  read,
} from '../contract/index.js';
import type { Flash } from './flash/flash.js';
import { type Facts, factsOf, versionText } from './image/facts.js';
import type { Image, Medium, Reading } from './image/model.js';
import { findMarks, noImage, readImageAt } from './image/read.js';
import { askIfPossible } from './controlled/query.js';

export interface CardState {
  readonly flash: Flash;
  readonly medium: Medium;
  readonly marks: readonly number[];
  readonly runningVersion: string | null;
  /** The image that will boot, or why there is none. */
  readonly image: Image | MftshError;
}

export function flashMedium(context: TaskContext, flash: Flash): Medium {
  let [done, total] = [0, 0];
  return {
    name: `the flash of ${context.device.name}`,
    bytes: flash.bytes,
    kind: 'flash',
    expect: (bytes) => void (total = done + bytes),
    read: (address, bytes) =>
      flash.read({ address, bytes }, (count) => {
        done += count;
        return context.checkpoint(
          done <= total ? { phase: 'Reading flash', done, total, unit: 'bytes' } : undefined,
        );
      }),
  };
}

/** Firmware is asked only where it has just answered for the flash: otherwise it may be dead. */
function runningVersion(context: Context, { route }: Flash): string | null {
  const { chip, recovery } = context.identity();
  if (recovery) return null;
  if (chip.commands === 'toolsHcr' && context.offers('cr')) {
    const [major = 0, rest = 0] = context.need('cr').run([read(CX3_RUNNING_VERSION, 2)]);
    return versionText(major >>> 16, rest >>> 16, rest & 0xffff);
  }
  const reply = route.name === 'firmware' ? askIfPossible(context, MGIR) : undefined;
  if (!reply) return null;
  const { extended_major, extended_minor, extended_sub_minor } = decode(MGIR, reply);
  return versionText(extended_major, extended_minor, extended_sub_minor);
}

export const isUnreadable = (error: unknown): error is MftshError =>
  hasCode(error, 'bad-file', 'no-image');

export async function readCard(
  context: TaskContext,
  flash: Flash,
  reading: Reading,
): Promise<CardState> {
  const medium = flashMedium(context, flash);
  const marks = await findMarks(medium);
  const state = { flash, medium, marks, runningVersion: runningVersion(context, flash) };
  const images: Image[] = [];
  let problem: MftshError | undefined;
  for (const start of marks) {
    try {
      const image = await readImageAt(medium, reading, start);
      // Of two, the one that is running comes first, so that a burn spares it.
      if (factsOf(image).version === state.runningVersion) return { ...state, image };
      images.push(image);
    } catch (error) {
      if (!isUnreadable(error)) throw error;
      problem ??= error;
    }
  }
  if (images.length > 1)
    context.warn(
      `${medium.name} holds ${images.length} images, at ${images.map(({ start }) => hex(start)).join(' and ')}: the first is meant`,
    );
  return { ...state, image: images[0] ?? problem ?? noImage(medium) };
}

export function imageOn({ image }: CardState): Image {
  if (image instanceof Error) throw image;
  return image;
}

/** Whether firmware is running from the slot that the next burn would take. */
export function awaitsReset(
  { flash, runningVersion }: CardState,
  { format, version }: Facts,
): boolean {
  return (
    flash.route.name === 'firmware' &&
    format !== 'FS2' &&
    version !== null &&
    runningVersion !== null &&
    runningVersion !== version
  );
}
