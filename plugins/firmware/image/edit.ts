// Changes to an image in memory. Each returns a new image, and leaves the old one as it was.
import { MftshError, extract, toBytes } from '../../contract/index.js';
import { endOf, roundUp } from '../extents.js';
import { MAX_VSD_BYTES, type UidOptions } from '../options.js';
import { hasBootDigests, isSigned, withNewDigests } from './digest.js';
import { DevInfo, MfgInfo, factsOf } from './facts.js';
import { Fs2Type, Tag, relinked, tagsOf } from './fs2.js';
import { Pointer, deviceSections, firmwareSections, pointerIn } from './fs3-fs4.js';
import { type Image, SECTOR_BYTES, type Section, badImage, dataOf, sectionNamed } from './model.js';
import { ROM_SECTIONS } from './rom.js';
import { ENTRY_BYTES, MOST_ENTRIES, RELATIVE_ADDRESS, isLive, withData } from './tables.js';
import { withBases } from './uids.js';

const ROM_CODE = 0x18;

function required(image: Image, name: string, leastBytes = 0): Section {
  const section = image.sections.find((each) => each.name === name && isLive(each));
  if (section && section.bytes >= leastBytes) return section;
  throw new MftshError('unsupported', `${image.medium.name} has no ${name} section to change`);
}

function replaced(image: Image, ...pairs: [old: Section, fresh: Section][]): Image {
  return { ...image, sections: image.sections.map((each) => new Map(pairs).get(each) ?? each) };
}

export function withFs2Uids(image: Image, uids: readonly bigint[]): Image {
  const section = required(image, 'GUID');
  const data = Buffer.from(dataOf(section));
  uids.forEach((uid, index) => data.writeBigUInt64BE(uid, index * 8));
  return replaced(image, [section, { ...section, data }]);
}

function withTag(image: Image, id: number, value: Buffer, what: string): Image {
  const section = required(image, 'Image Info');
  const data = Buffer.from(dataOf(section));
  const field = tagsOf(image.medium, data).get(id);
  if (!field || field.length < value.length)
    throw new MftshError('unsupported', `${image.medium.name} has no room for ${what}`);
  field.fill(0).set(value);
  return replaced(image, [section, { ...section, data }]);
}

export function withKey(image: Image, key: bigint): Image {
  return withTag(
    image,
    Tag.key,
    toBytes([Number(key >> 32n), Number(key & 0xffffffffn)]),
    'an access key',
  );
}

/** FS4 fills its spare copy, and then retires the live one. */
function withDevInfo(image: Image, change: (data: Buffer) => Buffer): Image {
  const live = required(image, 'DEV_INFO', DevInfo.bytes);
  const data = change(Buffer.from(dataOf(live)));
  if (image.format === 'FS3') return replaced(image, [live, withData(live, data, true)]);
  const spare = image.sections.find((each) => each.name === 'DEV_INFO' && each !== live);
  if (spare?.bytes !== live.bytes) throw badImage(image.medium, 'its DTOC lists no spare DEV_INFO');
  return replaced(
    image,
    [spare, withData(spare, data, false)],
    [live, { ...live, data: Buffer.from(dataOf(live)).fill(0, 0, 4) }],
  );
}

export function withVsd(image: Image, vsd: string): Image {
  if (image.format === 'FS2')
    return withTag(image, Tag.vsd, Buffer.from(vsd, 'latin1'), 'that VSD');
  return withDevInfo(image, (data) => {
    data.fill(0, DevInfo.vsd, DevInfo.vsd + MAX_VSD_BYTES).write(vsd, DevInfo.vsd, 'latin1');
    return data;
  });
}

export function withDeviceUids(image: Image, options: UidOptions): Image {
  if (!(dataOf(required(image, 'MFG_INFO', MfgInfo.bytes)).readUInt8(MfgInfo.flags) & 1)) {
    throw new MftshError(
      'unsupported',
      `the MFG_INFO of ${image.medium.name} does not allow its GUIDs to be overridden`,
    );
  }
  return withDevInfo(image, (data) =>
    withBases(data, options, extract(data.readUInt32BE(DevInfo.major), 8, 9) === 1),
  );
}

export function withFactoryUids(image: Image, options: UidOptions): Image {
  const section = required(image, 'MFG_INFO', MfgInfo.bytes);
  const data = withBases(dataOf(section), options, dataOf(section)[MfgInfo.major] === 0);
  return replaced(image, [section, withData(section, data, image.format === 'FS3')]);
}

export function withVpd(image: Image, vpd: Buffer): Image {
  const section = required(image, 'VPD_R0');
  if (section.address > image.medium.bytes)
    throw badImage(image.medium, 'its VPD_R0 lies past its end');
  const later = deviceSections(image).filter(
    (each) => each !== section && endOf(each) > section.address,
  );
  const limit = Math.min(
    image.dtoc?.address ??
      (image.medium.kind === 'flash' ? image.medium.bytes : roundUp(section.address + 1, 1 << 20)),
    ...later.map(({ address }) => address),
  );
  if (section.address + vpd.length > limit) {
    throw new MftshError(
      'bad-file',
      `${vpd.length} bytes of VPD do not fit the ${limit - section.address} that ${image.medium.name} has for it`,
    );
  }
  return replaced(image, [section, withData(section, vpd, image.format === 'FS3')]);
}

function withFs2Rom(image: Image, rom: Buffer | null): Image {
  const old = image.sections.findIndex(({ type }) => type === Fs2Type.rom);
  const sections = image.sections.filter(({ type }) => type !== Fs2Type.rom);
  if (rom) {
    const header = toBytes([Fs2Type.rom, rom.length / 4, 0, 0]);
    sections.splice(old === 0 ? 0 : 1, 0, {
      type: Fs2Type.rom,
      name: 'ROM',
      address: 0,
      bytes: rom.length,
      isDeviceData: false,
      header,
      data: rom,
    });
  }
  return relinked(image, sections);
}

/** The ROM goes last, so that no other section moves. */
function withTableRom(image: Image, rom: Buffer | null): Image {
  const isFs3 = image.format === 'FS3';
  const isSealed =
    isSigned(image) ||
    hasBootDigests(image) ||
    factsOf(image).security.length > 0 ||
    (!isFs3 && pointerIn(image.head, Pointer.hashes) !== 0);
  if (isSealed)
    throw new MftshError(
      'unsupported',
      `${image.medium.name} is signed, so its ROM cannot be changed without the vendor's key`,
    );
  const sections = firmwareSections(image).filter(({ name }) => !ROM_SECTIONS.includes(name));
  if (rom) {
    if (image.sections.length >= MOST_ENTRIES) throw badImage(image.medium, 'its ITOC is full');
    const header = Buffer.alloc(ENTRY_BYTES);
    header.writeUInt8(ROM_CODE);
    header.writeUInt32BE(isFs3 ? RELATIVE_ADDRESS : 0, 0x14);
    const address = roundUp(Math.max(...sections.map(endOf)), SECTOR_BYTES);
    if (address + rom.length > (image.slotBytes ?? 0))
      throw badImage(image.medium, 'it has no room in its slot for that ROM');
    sections.push(
      withData(
        {
          type: ROM_CODE,
          name: 'ROM_CODE',
          address,
          bytes: 0,
          isDeviceData: false,
          header,
          data: rom,
        },
        rom,
        isFs3,
      ),
    );
  }
  return withNewDigests(image, { ...image, sections: [...sections, ...deviceSections(image)] });
}

/** Null takes it out. */
export function withRom(image: Image, rom: Buffer | null): Image {
  const now = sectionNamed(image, ...ROM_SECTIONS)?.data;
  if (rom && now?.equals(rom)) return image;
  return image.format === 'FS2' ? withFs2Rom(image, rom) : withTableRom(image, rom);
}
