// What a query tells. Source: mstflint mlxfwops/lib/fs2_ops.cpp, fs3_ops.cpp, fw_version.cpp.
import { extract } from '../../contract/index.js';
import { isErased } from '../flash/firmware-route.js';
import { Tag, hasBlankGuids, tagsOf } from './fs2.js';
import { IMAGE_INFO_BYTES, Pointer, pointerIn } from './fs3-fs4.js';
import { type Image, badImage, sectionNamed, textOf } from './model.js';
import { ROM_SECTIONS, type RomInfo, romsIn } from './rom.js';
import { isLive } from './tables.js';
import { type UidRange, fs2Uids, guidText, macText, uidRangesIn } from './uids.js';

export const NOTHING_KNOWN = {
  format: 'FS2' as string,
  version: null as string | null,
  runningVersion: null as string | null,
  /** Whether a reset is needed to start the image on the flash. */
  pending: null as boolean | null,
  releaseDate: null as string | null,
  issuVersion: null as number | null,
  minFitVersion: null as string | null,
  micVersion: null as string | null,
  configSectors: null as number | null,
  configPad: null as number | null,
  prsName: null as string | null,
  originalPrsName: null as string | null,
  partNumber: null as string | null,
  description: null as string | null,
  productVersion: null as string | null,
  /** Null if the ROM was not read. */
  roms: null as RomInfo[] | null,
  deviceId: null as number | null,
  hasAccessKey: null as boolean | null,
  guids: [] as string[],
  macs: [] as string[],
  uids: [] as UidRange[],
  originalUids: [] as UidRange[],
  blankGuids: false,
  vsd: null as string | null,
  imageVsd: null as string | null,
  vendorId: null as number | null,
  psid: null as string | null,
  originalPsid: null as string | null,
  security: [] as string[],
  securityVersion: null as number | null,
  updateMethod: 'Legacy' as 'Legacy' | 'fw_ctrl',
  encrypted: false,
  failsafe: true,
  /** Where the image starts. Null where firmware does not tell. */
  slot: null as number | null,
  chips: [] as { hardwareId: number; revision: number }[],
};

export type Facts = Readonly<typeof NOTHING_KNOWN>;

export const DevInfo = { major: 0x10, vendor: 0x6e, vsd: 0x70, bytes: 0x200 };
export const MfgInfo = { major: 0x1c, minor: 0x1d, flags: 0x1f, prsName: 0x60, bytes: 0x140 };
const InfoBit = { controlled: 8, debug: 13, signed: 14, secure: 15 };

export function versionText(major: number, minor: number, subMinor: number): string | null {
  const padded = (value: number): string => String(value).padStart(4, '0');
  return major + minor + subMinor === 0
    ? null
    : `${major}.${minor >= 100 ? padded(minor) : minor}.${padded(subMinor)}`;
}

/** Numbering changed twice, so 12.14.x is newer than 12.100.x. */
export function compareVersions(first: string, second: string): number {
  const [a = [], b = []] = [first, second].map((text) => {
    const [major = 0, minor = 0, subMinor = 0] = text.split('.').map(Number);
    const era =
      (major === 10 && minor <= 10) || (major === 11 && minor <= 1) ? 0 : minor >= 100 ? 1 : 2;
    return [era, major, minor, subMinor];
  });
  return a.map((value, index) => value - (b[index] ?? 0)).find(Boolean) ?? 0;
}

/** From BCD. */
export const dateText = (dword: number): string | null =>
  dword === 0
    ? null
    : dword
        .toString(16)
        .padStart(8, '0')
        .replace(/(....)(..)(..)/, '$1-$2-$3');

const versionNumbers = (field: Buffer): [number, number, number] => [
  field.readUInt16BE(0),
  field.readUInt16BE(4),
  field.readUInt16BE(6),
];
const dotted = (numbers: number[]): string | null =>
  numbers.some(Boolean) ? numbers.join('.') : null;

/** A field that an image gives too short reads as zeros. */
export const padded = (data: Buffer | undefined, bytes: number): Buffer =>
  Buffer.concat([data ?? Buffer.of(0)], bytes);

function chipsIn(list: Buffer): Facts['chips'] {
  const chips = [];
  for (let at = 0; at + 4 <= list.length && list.readUInt32BE(at) !== 0; at += 4) {
    chips.push({ hardwareId: list.readUInt16BE(at + 2), revision: list.readUInt8(at + 1) });
  }
  return chips;
}

export function securityOf(secure: number, signed: number, debug: number): string[] {
  return secure || signed ? [secure ? 'secure-fw' : 'signed-fw', ...(debug ? ['debug'] : [])] : [];
}

function fs2Facts(image: Image): Partial<Facts> {
  const tags = tagsOf(image.medium, sectionNamed(image, 'Image Info')?.data);
  const tag = (id: number): Buffer => padded(tags.get(id), 16);
  const uids = fs2Uids(image);
  const hasMacs = uids.length === 6;
  return {
    version: versionText(...versionNumbers(tag(Tag.version))),
    releaseDate: dateText(tag(Tag.date).readUInt32BE(4)),
    minFitVersion: dotted([0, 2, 4, 6].map((at) => tag(Tag.leastFit).readUInt16BE(at))),
    micVersion: dotted(versionNumbers(tag(Tag.generator))),
    configSectors: tag(Tag.settings).readUInt32BE(0),
    configPad: tag(Tag.settings).readUInt32BE(4),
    prsName: textOf(tags.get(Tag.source)),
    productVersion: textOf(tags.get(Tag.product)),
    deviceId: tag(Tag.deviceId).readUInt16BE(2),
    hasAccessKey: tags.has(Tag.key) ? tag(Tag.key).some(Boolean) : null,
    guids: uids.slice(0, hasMacs ? 4 : undefined).map(guidText),
    macs: hasMacs ? uids.slice(4).map(macText) : [],
    blankGuids: hasBlankGuids(image),
    vsd: textOf(tags.get(Tag.vsd)),
    vendorId: tag(Tag.vendor).readUInt16BE(2) || null,
    psid: textOf(tags.get(Tag.psid)),
    chips: chipsIn(tags.get(Tag.chips) ?? Buffer.alloc(0)),
  };
}

export function basesOf(uids: UidRange[]): Pick<Facts, 'guids' | 'macs' | 'uids'> {
  const bases = (kind: string): string[] =>
    uids.flatMap(({ name, base }) => (name.startsWith(kind) && base !== null ? base : []));
  return { uids, guids: bases('GUID'), macs: bases('MAC') };
}

export function deviceDataFacts(image: Pick<Image, 'sections'>): Partial<Facts> {
  const device = padded(
    image.sections.find((each) => each.name === 'DEV_INFO' && isLive(each))?.data,
    DevInfo.bytes,
  );
  const factory = padded(sectionNamed(image, 'MFG_INFO')?.data, MfgInfo.bytes);
  const hasFactory = sectionNamed(image, 'MFG_INFO') && !isErased(factory);
  const isOldForm = device.some(Boolean)
    ? extract(device.readUInt32BE(DevInfo.major), 8, 9) === 1
    : !!hasFactory && factory[MfgInfo.major] === 0;
  return {
    ...basesOf(uidRangesIn(device, isOldForm)),
    originalUids: uidRangesIn(factory, isOldForm),
    vsd: textOf(device.subarray(DevInfo.vsd, DevInfo.vsd + 208)),
    vendorId: device.readUInt16BE(DevInfo.vendor) || null,
    originalPsid: textOf(factory.subarray(0, 16)),
    originalPrsName:
      factory[MfgInfo.minor] === 1
        ? textOf(factory.subarray(MfgInfo.prsName, MfgInfo.prsName + 96))
        : null,
  };
}

function tableFacts(image: Image): Partial<Facts> {
  const info = padded(sectionNamed(image, 'IMAGE_INFO')?.data, IMAGE_INFO_BYTES);
  if (info[0] !== 0)
    throw badImage(
      image.medium,
      `its IMAGE_INFO layout, ${info.readUInt8(0)}.${info.readUInt8(1)}, is unknown`,
    );
  const hasNames = info[1] === 2 || info[1] === 3;
  const text = (at: number, bytes: number): string | null => textOf(info.subarray(at, at + bytes));
  const canBeSigned =
    image.encrypted ||
    ['IMAGE_SIGNATURE', 'PUBLIC_KEYS'].every((kind) =>
      image.sections.some(({ name }) => name.startsWith(kind)),
    );
  const bit = (place: number): number =>
    canBeSigned ? extract(info.readUInt32BE(0), place, 1) : 0;
  return {
    version: versionText(...versionNumbers(info.subarray(4))),
    releaseDate: dateText(info.readUInt32BE(0x10)),
    micVersion: dotted(versionNumbers(info.subarray(0x14))),
    issuVersion: extract(info.readUInt32BE(0x314), 20, 12) || null,
    deviceId: info.readUInt16BE(0x1c) || null,
    psid: text(0x24, 16),
    imageVsd: text(0x38, 208),
    productVersion: text(0x1c0, 16),
    ...(hasNames && {
      description: text(0x1d0, 256),
      partNumber: text(0x340, 64),
      prsName: text(0x380, 96),
    }),
    security: securityOf(bit(InfoBit.secure), bit(InfoBit.signed), bit(InfoBit.debug)),
    securityVersion: image.format === 'FS4' ? pointerIn(image.head, Pointer.securityVersion) : null,
    updateMethod: bit(InfoBit.controlled) ? 'fw_ctrl' : 'Legacy',
    chips: chipsIn(info.subarray(0x118, 0x128)),
    ...deviceDataFacts(image),
  };
}

export function factsOf(image: Image): Facts {
  const rom = sectionNamed(image, ...ROM_SECTIONS);
  return {
    ...NOTHING_KNOWN,
    format: image.format,
    encrypted: image.encrypted,
    failsafe: image.slotBytes !== null,
    slot: image.start,
    roms: rom ? (rom.data ? romsIn(rom.data) : null) : image.encrypted ? null : [],
    ...(image.format === 'FS2' ? fs2Facts(image) : tableFacts(image)),
  };
}
