// The options that the flash and firmware operations share.
import {
  ALL_ONES,
  FLASH_PART_NAMES,
  type ValueOf,
  type ValueType,
  taskOptions,
  types,
} from '../contract/index.js';
import type { BurnPlan } from './burn/plan.js';

export const MAX_VSD_BYTES = 208;

function matching(form: RegExp, expects: string): ValueType<string> {
  return {
    typeText: 'string',
    expects,
    accepts: (value): value is string => typeof value === 'string' && form.test(value),
  };
}

const flag = (summary: string): { type: ValueType<boolean>; summary: string } => ({
  type: types.flag,
  summary,
});
const uid = matching(/^(0x)?[\da-f]{1,16}$/i, 'up to 16 hex digits');
export const vsdText = matching(
  new RegExp(`^[\\x20-\\x7e]{0,${MAX_VSD_BYTES}}$`),
  `up to ${MAX_VSD_BYTES} printable ASCII characters`,
);

/** An address in the flash, or a number of its bytes. */
export const flashOffset = { ...types.size(0, ALL_ONES), expects: types.dword.expects };

export const ROUTE_FIELDS = {
  overrideCacheReplacement: flag(
    'Take the flash from running firmware, which may hang it. Needs the flash permission.',
  ),
  useFirmware: flag('Go through firmware even where the gateway is free.'),
  firmwareControl: flag('False keeps firmware from controlling the update.'),
  banks: { type: types.integer(1, 4), summary: 'How many flash parts to look for.' },
  flashType: {
    type: types.oneOf(FLASH_PART_NAMES),
    summary: 'With flashBytes, in place of detection.',
  },
  flashBytes: { type: flashOffset, summary: 'The size of one part.' },
};

export const WRITE_FIELDS = { ...ROUTE_FIELDS, verify: flag('False skips the read-back.') };

export const OUTPUT_FIELD = {
  output: {
    type: types.outputPath,
    summary: 'For an image file: where to write the result, which may be the same file.',
  },
};

export const UID_FIELDS = {
  guid: { type: uid, summary: 'The base GUID.' },
  guids: { type: types.list(uid, 4), summary: 'FS2: node, port 1, port 2 and system image.' },
  mac: { type: uid, summary: 'The base MAC.' },
  macs: { type: types.list(uid, 2), summary: 'FS2: port 1 and port 2.' },
  uid: { type: uid, summary: 'One base for GUIDs and MACs.' },
  uids: { type: types.list(uid, 29), summary: 'BridgeX: all 29.' },
};

export const PSID_FIELD = {
  psid: { type: types.text, summary: 'The board to take from an archive.' },
};

export const CHANGE_FIELDS = {
  ...UID_FIELDS,
  vsd: { type: vsdText, summary: 'FS2: the vendor-specific text.' },
  blankGuids: flag('FS2: leave the GUIDs and their CRCs blank, to be set later.'),
  rom: { type: types.inputPath, summary: "An expansion ROM in place of the image's." },
};

export const PLAN_FIELDS = {
  ...PSID_FIELD,
  ...CHANGE_FIELDS,
  failsafe: flag('False burns with no image to fall back on.'),
  allowPsidChange: flag("Burn another board's image."),
  checkChip: flag("False burns another chip's image."),
  useImageGuids: flag("FS2: the image's GUIDs and MACs replace the card's."),
  useImageVsd: flag("FS2: the image's VSD replaces the card's."),
  useImageRom: flag("Never keep the card's ROM."),
  useDeviceRom: flag("Keep the card's ROM."),
  useImageDeviceData: flag(
    "FS3, FS4: the image's device data replaces the card's, GUIDs included. Not failsafe.",
  ),
  dualImage: flag('FS2: burn both slots.'),
  striped: flag('The file is in the striped layout.'),
  quick: flag("Read the card's ROM only if it is to be kept."),
  ...WRITE_FIELDS,
};

type Confirm = (plan: BurnPlan) => boolean | Promise<boolean>;

export const CONSENT_FIELDS = {
  yes: flag("Answer yes to the plan's questions."),
  confirm: {
    type: {
      typeText:
        '(plan: { questions: { id: string; text: string }[] }) => boolean | Promise<boolean>',
      expects: 'a function',
      accepts: (value: unknown): value is Confirm => typeof value === 'function',
    },
    summary:
      'Is shown the plan before the first write, and answers its questions. Not in a sandbox.',
  },
};

export const routeOptions = taskOptions(ROUTE_FIELDS);
export const editOptions = taskOptions({ ...OUTPUT_FIELD, ...WRITE_FIELDS });
export const burnOptions = taskOptions({ ...PLAN_FIELDS, ...CONSENT_FIELDS });

export type RouteOptions = NonNullable<ValueOf<typeof routeOptions>>;
export type EditOptions = NonNullable<ValueOf<typeof editOptions>>;
export type BurnOptions = NonNullable<ValueOf<typeof burnOptions>>;
export type UidOptions = Pick<BurnOptions, keyof typeof UID_FIELDS>;
