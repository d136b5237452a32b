// What must hold before the first write. Source: mstflint mlxfwops/lib/fw_ops.cpp, flint/subcommands.cpp.
import {
  CHIPS,
  type Context,
  MVTS,
  MVTS_STAMP_OFFSET,
  MftshError,
  encode,
  extract,
  hasCode,
  hex,
} from '../../contract/index.js';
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
    | 'security-version'
    | 'other-card';
  readonly text: string;
  /** Whether an option has asked for this already, so that only the command line asks again. */
  readonly isChosen: boolean;
}

/** The two slot sizes between which FS3 and FS4 may change. */
const MIXABLE_SLOTS = [4 << 20, 8 << 20];
/** A byte of a table's header. */
const LAYOUT_VERSION = 0x10;

/** Bits 31:30 are 0 on a ConnectX-5 too slow to be an Ex. Source: mstflint mflash/mflash.c. */
const CX5_SPEED_FUSES = 0xf0c0c;
const CX5_EX_DEVICE_ID = 0x1019;

export const wrongImage = (problem: string, hint?: string): MftshError =>
  new MftshError('wrong-image', problem, { hint });

/** Firmware that controls the update judges the revision itself. */
export function checkChip(
  context: Context,
  next: Facts,
  { checkChip }: BurnOptions,
  anyRevision = false,
): void {
  const { chip, hardwareId, revision } = context.identity();
  if (next.format !== chip.image)
    throw wrongImage(`the image is ${next.format}, and ${chip.name} takes ${chip.image}`);
  if (checkChip === false) return;
  const fits =
    next.chips.length > 0
      ? next.chips.some(
          (each) => each.hardwareId === hardwareId && (anyRevision || each.revision === revision),
        )
      : chip.pciIds.includes(next.deviceId ?? 0);
  if (fits) return;
  const named = (id: number, rev: number): string =>
    `${CHIPS.find((each) => each.hardwareId === id && (each.revision ?? rev) === rev)?.name ?? hex(id)} revision ${hex(rev)}`;
  const meant =
    next.chips.map((each) => named(each.hardwareId, each.revision)).join(', ') ||
    `PCI device ${next.deviceId ?? 0}`;
  throw wrongImage(`the image is for ${meant}, and this chip is ${named(hardwareId, revision)}`);
}

/** In a failsafe burn, the PSID has settled this. */
export function checkSpeedGrade(context: Context, next: Facts, options: BurnOptions): void {
  const isInDoubt = options.failsafe === false && options.checkChip !== false;
  if (!isInDoubt || next.deviceId !== CX5_EX_DEVICE_ID || !context.offers('cr')) return;
  if (extract(context.need('cr').read(CX5_SPEED_FUSES), 30, 2) !== 0) return;
  throw wrongImage("the image is for ConnectX-5 Ex, and this chip's fuses give a lower speed");
}

export function psidQuestions(
  current: Facts | null,
  next: Facts,
  { allowPsidChange }: BurnOptions,
): Question[] {
  if (!current || current.psid === next.psid || (current.psid ?? current.version) === null)
    return [];
  const board = ({ psid, description }: Facts): string =>
    `${psid ?? 'empty'}${description === null ? '' : ` (${description})`}`;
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
  if (mixesSlots(current, next) || current.slotBytes === next.slotBytes) return true;
  throw wrongImage(
    `the card's slots hold ${hex(current.slotBytes)} bytes, and the image's ${hex(next.slotBytes)}`,
    hint,
  );
}

/** Early FS4 cards keep their device data elsewhere, and flint moves it in a step that is not failsafe. */
export function checkDeviceDataLayout({ dtoc }: Pick<Image, 'dtoc'>, { itoc }: Image): void {
  if (
    !dtoc ||
    !itoc ||
    dtoc.header.readUInt8(LAYOUT_VERSION) >= itoc.header.readUInt8(LAYOUT_VERSION)
  )
    return;
  throw new MftshError(
    'unsupported',
    "the image needs the card's device data in a newer layout, and mftsh does not move it",
    {
      hint: "Make this one update with the vendor's flint.",
    },
  );
}

export function mixesSlots(old: Image, next: Image): boolean {
  return (
    next.format !== 'FS2' &&
    old.slotBytes !== next.slotBytes &&
    [old, next].every(({ slotBytes }) => MIXABLE_SLOTS.includes(slotBytes ?? 0))
  );
}

/** The fuses cannot be read here, but they are never above the version that boots now. */
export function securityQuestions(current: Facts | null, next: Facts): Question[] {
  const [now, then] = [current?.securityVersion ?? 0, next.securityVersion ?? 0];
  if (then >= now) return [];
  const text = `The image's security version, ${then}, is below the card's, ${now}. If the fuses hold ${now}, it will not boot.`;
  return [{ id: 'security-version', text, isChosen: false }];
}

/** Firmware would refuse to start an image that does not match its timestamp. */
export function checkNoTimestamp(context: Context): void {
  const { kind, image } = context.identity().chip;
  if (kind !== 'adapter' || image === 'FS2') return;
  const isSet = (running_flag: number): boolean => {
    try {
      const reply = context
        .need('registers')
        .access({ id: MVTS.id, method: 'get', data: encode(MVTS, { running_flag }) });
      return reply.subarray(MVTS_STAMP_OFFSET).some(Boolean);
    } catch (error) {
      if (hasCode(error, 'firmware-refused')) return false;
      throw error;
    }
  };
  if (!isSet(0) && !isSet(1)) return;
  throw new MftshError(
    'unsupported',
    'the card guards its updates with a timestamp, which mftsh does not set',
    {
      hint: `Burn with the vendor's flint, or drop it: "mstflint -d ${context.device.name} ts reset".`,
    },
  );
}
