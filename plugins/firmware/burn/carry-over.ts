// What of the card's old image goes into the new one: its identity, and perhaps its ROM.
// Source: mstflint mlxfwops/lib/fs2_ops.cpp, flint/subcommands.cpp.
import { MftshError } from '../../contract/index.js';
import { withDeviceUids, withFs2Uids, withRom, withVsd } from '../image/edit.js';
import { type Facts, factsOf } from '../image/facts.js';
import { hasBlankGuids } from '../image/fs2.js';
import { type Image, sectionNamed } from '../image/model.js';
import { ROM_SECTIONS, readRomFile } from '../image/rom.js';
import { BLANK_UID, chooseFs2Uids, fs2Uids, givesUids } from '../image/uids.js';
import type { BurnOptions } from '../options.js';
import type { Question } from './checks.js';

const ETHERNET_ONLY = [25448, 25458, 26448, 26458, 26468, 26478];
const FS2_ONLY = ['blankGuids', 'useImageGuids', 'useImageVsd', 'dualImage', 'striped'] as const;

export const isEthernetOnly = ({ deviceId }: Facts): boolean =>
  ETHERNET_ONLY.includes(deviceId ?? 0);
const refuse = (problem: string, hint?: string): MftshError =>
  new MftshError('bad-argument', problem, { hint });

export function refuseClashes(format: string, options: BurnOptions): void {
  const {
    blankGuids,
    useImageGuids,
    useImageVsd,
    vsd,
    useImageRom,
    useDeviceRom,
    rom,
    useImageDeviceData,
  } = options;
  const misplaced =
    format === 'FS2'
      ? useImageDeviceData && 'useImageDeviceData'
      : FS2_ONLY.find((name) => options[name]);
  if (misplaced) throw refuse(`${misplaced} has no meaning for an ${format} image`);
  if ([givesUids(options), blankGuids, useImageGuids].filter(Boolean).length > 1)
    throw refuse("choose one of given, blank and the image's GUIDs");
  if (useImageVsd && vsd !== undefined)
    throw refuse("choose between the given VSD and the image's");
  if (useDeviceRom && (useImageRom || rom !== undefined))
    throw refuse("choose between the card's ROM and another");
  if (useImageDeviceData && options.failsafe !== false)
    throw refuse('replacing the device data is never failsafe', 'Pass -nofs as well.');
}

/** `from` is the image whose identity stays, where none is given. */
function withFs2Identity(next: Image, from: Image | null, options: BurnOptions): Image {
  const own = fs2Uids(next);
  const source = options.useImageGuids ? next : from;
  const kept = source && !hasBlankGuids(source) ? fs2Uids(source) : [];
  const staysBlank =
    options.blankGuids || (source === next && kept.length === 0 && !givesUids(options));
  const uids = staysBlank
    ? own.map(() => BLANK_UID)
    : chooseFs2Uids(options, own.length, kept, isEthernetOnly(factsOf(next)) ? own : undefined);
  if (!uids)
    throw refuse(
      'the card has no GUIDs to keep',
      "Give them with -guid and -mac, from the card's label or a backup.",
    );
  const vsd = options.vsd ?? (options.useImageVsd || !from ? undefined : (factsOf(from).vsd ?? ''));
  const identified = own.length > 0 ? withFs2Uids(next, uids) : next;
  return vsd === undefined || vsd === (factsOf(next).vsd ?? '')
    ? identified
    : withVsd(identified, vsd);
}

export function withIdentity(
  next: Image,
  from: Image | null,
  options: BurnOptions,
  writesDeviceData: boolean,
): Image {
  if (next.format === 'FS2') return withFs2Identity(next, from, options);
  if (!givesUids(options) && options.vsd === undefined) return next;
  if (!writesDeviceData)
    throw refuse(
      `an ${next.format} burn leaves the GUIDs and VSD alone`,
      'Set them with sg and sv.',
    );
  const identified = givesUids(options) ? withDeviceUids(next, options) : next;
  return options.vsd === undefined ? identified : withVsd(identified, options.vsd);
}

export const withGivenRom = (next: Image, { rom }: BurnOptions): Image =>
  rom === undefined ? next : withRom(next, readRomFile(rom));

export function keepsRom(
  current: Image | null,
  next: Image,
  { useDeviceRom, useImageRom }: BurnOptions,
): boolean {
  if (!current || !sectionNamed(current, ...ROM_SECTIONS)) return false;
  return (
    useDeviceRom === true ||
    (next.format === 'FS2' && !useImageRom && !sectionNamed(next, ...ROM_SECTIONS))
  );
}

export function romQuestions(
  current: Facts | null,
  next: Facts,
  keeps: boolean,
  options: BurnOptions,
): Question[] {
  const questions: Question[] = [];
  const bothHaveOne = current?.roms?.length !== 0 && !!next.roms?.length;
  const isTied = current?.productVersion ?? next.productVersion;
  if (
    current?.format === 'FS2' &&
    bothHaveOne &&
    !isTied &&
    !keeps &&
    !options.useImageRom &&
    options.rom === undefined
  ) {
    questions.push({
      id: 'rom',
      text: "The image's ROM will replace the card's. -use_dev_rom would keep that.",
      isChosen: false,
    });
  }
  const stranger = next.roms?.find(
    ({ deviceId }) => deviceId !== null && next.deviceId && deviceId !== next.deviceId,
  );
  if (stranger && !keeps) {
    questions.push({
      id: 'rom-device',
      text: `The firmware is for device ${next.deviceId ?? 0}, but its ROM is for device ${stranger.deviceId ?? 0}.`,
      isChosen: false,
    });
  }
  return questions;
}
