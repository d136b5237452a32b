// What must hold before the first write. Source: mstflint mlxfwops/lib/fw_ops.cpp, flint/subcommands.cpp.
import { CHIPS, type Context, MftshError, hex } from '../../contract/index.js';
import { type Facts, compareVersions } from '../image/facts.js';
import type { Image } from '../image/model.js';
import type { BurnOptions } from '../options.js';

export interface Question {
  readonly id:
    | 'not-newer'
    | 'psid'
    | 'identity'
    | 'rom'
    | 'rom-device'
    | 'settings'
    | 'not-failsafe'
    | 'reset-pending'
    | 'other-card';
  readonly text: string;
  /** Whether an option has asked for this already, so that only the command line asks again. */
  readonly isChosen: boolean;
}

/** The two slot sizes between which FS3 and FS4 may change. */
const MIXABLE_SLOTS = [4 << 20, 8 << 20];

export const wrongImage = (problem: string, hint?: string): MftshError =>
  new MftshError('wrong-image', problem, { hint });

export function checkChip(context: Context, next: Facts, { checkChip }: BurnOptions): void {
  const { chip, hardwareId, revision } = context.identity();
  if (next.format !== chip.image)
    throw wrongImage(`the image is ${next.format}, and ${chip.name} takes ${chip.image}`);
  if (checkChip === false) return;
  const fits =
    next.chips.length > 0
      ? next.chips.some((each) => each.hardwareId === hardwareId && each.revision === revision)
      : chip.pciIds.includes(next.deviceId ?? 0);
  if (fits) return;
  const named = (id: number, rev: number): string =>
    `${CHIPS.find((each) => each.hardwareId === id && (each.revision ?? rev) === rev)?.name ?? hex(id)} revision ${hex(rev)}`;
  const meant =
    next.chips.map((each) => named(each.hardwareId, each.revision)).join(', ') ||
    `PCI device ${next.deviceId ?? 0}`;
  throw wrongImage(`the image is for ${meant}, and this chip is ${named(hardwareId, revision)}`);
}

export function psidQuestions(
  current: Facts | null,
  next: Facts,
  { allowPsidChange }: BurnOptions,
): Question[] {
  if (!current?.psid || !next.psid || current.psid === next.psid) return [];
  const board = ({ psid, description }: Facts): string =>
    `${psid ?? ''}${description === null ? '' : ` (${description})`}`;
  const change = `the card's PSID is ${board(current)}, and the image's is ${board(next)}`;
  if (current.security.includes('secure-fw'))
    throw wrongImage(
      change,
      'Secure firmware never lets its PSID change, and no flag overrides that.',
    );
  if (!allowPsidChange)
    throw wrongImage(
      change,
      'It is meant for another board. If you are sure, make a backup and pass -allow_psid_change.',
    );
  return [
    {
      id: 'psid',
      text: `The PSID will change: ${change}. The card may not work afterwards.`,
      isChosen: true,
    },
  ];
}

export function versionQuestions(current: Facts | null, next: Facts): Question[] {
  const order =
    current?.version && next.version ? compareVersions(next.version, current.version) : 1;
  if (order > 0) return [];
  return [
    {
      id: 'not-newer',
      text: `Note: The new FW version is ${order === 0 ? 'the same as' : 'older than'} the current FW version on flash.`,
      isChosen: false,
    },
  ];
}

export function settingsQuestions(
  current: Facts | null,
  next: Facts,
  { allowPsidChange }: BurnOptions,
): Question[] {
  if (current?.format !== 'FS2' || current.configPad === next.configPad) return [];
  const change = `the stored settings lie ${current.configPad ?? 0} sectors from the top, and the image looks ${next.configPad ?? 0} from it`;
  if (!allowPsidChange)
    throw wrongImage(change, 'They would be lost. -allow_psid_change accepts that.');
  return [
    { id: 'settings', text: `The card's settings will be lost: ${change}.`, isChosen: false },
  ];
}

/** Returns whether the burn can be failsafe, and throws if it should be and cannot. */
export function canBeFailsafe(current: Image | MftshError, next: Image): boolean {
  const hint = 'To burn with nothing to fall back on, pass -nofs.';
  if (current instanceof Error)
    throw new MftshError(
      'no-image',
      `a failsafe burn needs an image to fall back on, but ${current.message}`,
      { hint },
    );
  if (current.slotBytes === null && next.slotBytes === null) return false;
  if (current.slotBytes === null || next.slotBytes === null)
    throw wrongImage(
      `${next.slotBytes === null ? 'the image' : "the card's image"} is not failsafe`,
      hint,
    );
  const mayMix =
    next.format !== 'FS2' &&
    MIXABLE_SLOTS.includes(current.slotBytes) &&
    MIXABLE_SLOTS.includes(next.slotBytes);
  if (mayMix || current.slotBytes === next.slotBytes) return true;
  throw wrongImage(
    `the card's slots hold ${hex(current.slotBytes)} bytes, and the image's ${hex(next.slotBytes)}`,
    hint,
  );
}
