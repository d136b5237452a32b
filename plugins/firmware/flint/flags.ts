// flint's switches, and the options that they stand for.
import {
  FLASH_PART_NAMES,
  type Flags,
  optionalNumber,
  parseChoice,
  parseNumber,
  usageError,
} from '../../contract/index.js';
import { BRIDGE_UIDS } from '../image/uids.js';
import type { BurnOptions, RouteOptions, UidOptions } from '../options.js';

export const ROUTE_FLAGS = {
  banks: 'banks=',
  flash_params: 'flash_params=',
  override_cache_replacement: 'override_cache_replacement|ocr',
  use_fw: 'use_fw',
  no_fw_ctrl: 'no_fw_ctrl',
  i2c_secondary: 'i2c_secondary=',
} as const;

export const UID_FLAGS = {
  guid: 'guid=',
  guids: 'guids=',
  mac: 'mac=',
  macs: 'macs=',
  uid: 'uid=',
  uids: 'uids=',
} as const;

export const BURN_FLAGS = {
  ...UID_FLAGS,
  vsd: 'vsd=',
  blank_guids: 'blank_guids',
  nofs: 'nofs',
  allow_psid_change: 'allow_psid_change',
  no_devid_check: 'no_devid_check',
  use_image_guids: 'use_image_guids',
  use_image_ps: 'use_image_ps',
  use_image_rom: 'use_image_rom',
  use_dev_rom: 'use_dev_rom',
  ignore_dev_data: 'ignore_dev_data',
  dual_image: 'dual_image',
  qq: 'qq',
  dry_run: 'dry-run|dry_run',
} as const;

/** Those that mlxburn passes on. */
export const SHARED_FLAGS = {
  ...ROUTE_FLAGS,
  ...BURN_FLAGS,
  no_flash_verify: 'no_flash_verify',
  striped_image: 'striped_image',
  psid: 'psid=',
  no: 'no',
  log: 'log=',
  silent: 's|silent',
} as const;

export const FLINT_FLAGS = {
  ...SHARED_FLAGS,
  device: 'd|dev|device=',
  image: 'i|image=',
  yes: 'y|yes',
  allow_rom_change: 'allow_rom_change',
  clear_semaphore: 'clear_semaphore',
  flashed_version: 'flashed_version',
  hh: 'hh',
} as const;

export type SharedFlags = Flags<typeof SHARED_FLAGS> & { readonly yes?: true | undefined };
export type FlintFlags = Flags<typeof FLINT_FLAGS>;

/** With one dash and with two, since both are in common use. */
export const flagNames = (specs: Record<string, string>): string[] =>
  Object.values(specs).flatMap((spec) =>
    (spec.match(/[\w-]{2,}/g) ?? []).flatMap((name) => [`-${name}`, `--${name}`]),
  );

const LIST_LENGTHS: Partial<Record<string, number>> = { guids: 4, macs: 2, uids: BRIDGE_UIDS };
const valuesIn = (text: string): string[] => text.split(/[\s,]+/).filter(Boolean);

/** A list may come as separate words, as in the manual, or as one in quotes or with commas. */
export function joinLists(args: readonly string[]): string[] {
  const queue = [...args];
  const joined: string[] = [];
  for (let arg = queue.shift(); arg !== undefined; arg = queue.shift()) {
    joined.push(arg);
    const length = LIST_LENGTHS[/^--?([a-z]+)$/.exec(arg)?.[1] ?? ''];
    if (length === undefined) continue;
    const values: string[] = [];
    while (values.length < length && /^[\s,\da-fx]+$/i.test(queue[0] ?? ''))
      values.push(...valuesIn(queue.shift() ?? ''));
    if (values.length !== length)
      throw usageError(`${arg} takes ${length} values, not ${values.length}`);
    joined.push(values.join());
  }
  return joined;
}

export function routeOptionsOf(flags: SharedFlags): RouteOptions {
  const params = flags.flash_params?.split(',').map((each) => each.trim());
  if (params && params.length !== 3) throw usageError('-flash_params takes TYPE,LOG2SIZE,COUNT');
  const [type, log2Size, count] = params ?? [];
  if (count !== undefined && flags.banks !== undefined)
    throw usageError('-flash_params gives the number of banks already');
  return {
    overrideCacheReplacement: flags.override_cache_replacement,
    useFirmware: flags.use_fw,
    firmwareControl: flags.no_fw_ctrl && false,
    banks: optionalNumber(
      count ?? flags.banks ?? (process.env.MFLASH_BANKS || undefined),
      'number of banks',
    ),
    flashType: type === undefined ? undefined : parseChoice(type, 'flash type', FLASH_PART_NAMES),
    flashBytes: log2Size === undefined ? undefined : 2 ** parseNumber(log2Size, 'log2 of the size'),
  };
}

export function writeOptionsOf(flags: SharedFlags): RouteOptions & { verify: boolean } {
  return { ...routeOptionsOf(flags), verify: !flags.no_flash_verify };
}

export function uidOptionsOf({ guid, guids, mac, macs, uid, uids }: SharedFlags): UidOptions {
  const list = (text: string | undefined): string[] | undefined =>
    text === undefined ? undefined : valuesIn(text);
  return { guid, mac, uid, guids: list(guids), macs: list(macs), uids: list(uids) };
}

export function burnOptionsOf(flags: SharedFlags): BurnOptions {
  return {
    ...writeOptionsOf(flags),
    ...uidOptionsOf(flags),
    psid: flags.psid,
    vsd: flags.vsd,
    blankGuids: flags.blank_guids,
    failsafe: !flags.nofs,
    allowPsidChange: flags.allow_psid_change,
    checkChip: !flags.no_devid_check,
    useImageGuids: flags.use_image_guids,
    useImageVsd: flags.use_image_ps,
    useImageRom: flags.use_image_rom,
    useDeviceRom: flags.use_dev_rom,
    useImageDeviceData: flags.ignore_dev_data,
    dualImage: flags.dual_image,
    striped: flags.striped_image,
    quick: flags.qq,
  };
}
