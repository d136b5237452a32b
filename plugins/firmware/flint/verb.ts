import { CHIPS, type Device, withNearest } from '../../contract/index.js';
import type { Dialogue } from './dialogue.js';
import type { FlintFlags } from './flags.js';

export interface Invocation {
  readonly dev: Device;
  /** The -i of a command that takes a card as well. */
  readonly image: string;
  /** The image file that an edit replaces, if it is not of a card. */
  readonly output: string | undefined;
  readonly flags: FlintFlags;
  readonly operands: readonly string[];
  readonly dialogue: Dialogue;
}

/** One of flint's commands. */
export interface Verb {
  /** Its spellings, the full one first. */
  readonly names: readonly string[];
  /** Optional ones are in brackets, and "..." repeats. */
  readonly operands?: string;
  readonly summary: string;
  readonly on: 'card' | 'file' | 'card or file' | 'card and file' | 'any';
  readonly writes?: boolean;
  /** Those that it heeds, besides the ones that say how to reach the flash. */
  readonly flags?: readonly string[];
  run(invocation: Invocation): Promise<void> | void;
}

/** The hint for a word of the line that is none of `words`. */
export const nearestWord = (typed: string, words: readonly string[]): string | undefined =>
  withNearest(typed, words, 'See "flint -h".');

export const isLaterThanFs2 = ({ info }: Device): boolean =>
  CHIPS.some(({ name, image }) => name === info.chip && image !== 'FS2');
