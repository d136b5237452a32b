// The tables of contents of FS3 and FS4. Source: mstflint mlxfwops/lib/fs3_ops.cpp, fs4_ops.cpp,
// tools_layouts/cibfw_layouts.c, image_layout_layouts.c.
import { imageCrc, sealed, toBytes } from '../../contract/index.js';
import { sum } from '../extents.js';
import { crcsOf } from './boot-block.js';
import {
  type Medium,
  type Reading,
  type Section,
  type Table,
  badImage,
  checkPart,
  dataOf,
  readPart,
} from './model.js';

export const ENTRY_BYTES = 32;
export const MOST_ENTRIES = 63;
export const TableKind = { ITOC: 0x49544f43, DTOC: 0x44544f43 };
export const RELATIVE_ADDRESS = 0x80000000;
const SIGNATURE = [0x04081516, 0x2342cafa, 0xbacafe00];
const DEV_INFO_SIGNATURE = [0x6d446576, 0x496e666f, 0x2342cafa, 0xbacafe00];
const END_OF_TABLE = 0xff;
const FOR_A_QUERY = ['IMAGE_INFO', 'DEV_INFO', 'MFG_INFO'];

/** Each run of names starts at its key. */
const NAME_RUNS: Record<number, string> = {
  0x01: 'BOOT_CODE PCI_CODE MAIN_CODE PCIE_LINK_CODE IRON_PREP_CODE POST_IRON_BOOT_CODE UPGRADE_CODE HW_BOOT_CFG HW_MAIN_CFG PHY_UC_CODE PHY_UC_CONSTS PCIE_PHY_UC_CODE CCIR_INFRA_CODE CCIR_ALGO_CODE BOOT3_CODE IMAGE_INFO FW_BOOT_CFG FW_MAIN_CFG',
  0x14: 'APU_KERNEL APU_APPS',
  0x18: 'ROM_CODE',
  0x20: 'RESET_INFO',
  0x30: 'DBG_FW_INI',
  0x32: 'DBG_FW_PARAMS FW_ADB GB_FW_CODE TILE_FW_CODE FW_TILE_INI HW_TILE_INI',
  0xa0: 'IMAGE_SIGNATURE_256 PUBLIC_KEYS_2048 FORBIDDEN_VERSIONS IMAGE_SIGNATURE_512 PUBLIC_KEYS_4096 HMAC_DIGEST RSA_PUBLIC_KEY RSA_4096_SIGNATURES',
  0xe0: 'MFG_INFO DEV_INFO NV_DATA VPD_R0 NV_DATA FW_NV_LOG NV_DATA',
  0xe9: 'CRDUMP_MASK_DATA FW_INTERNAL_USAGE PROGRAMMABLE_HW_FW PROGRAMMABLE_HW_FW DIGITAL_CERT_PTR DIGITAL_CERT_RW LC_INI1_TABLE LC_INI2_TABLE LC_INI_NV_DATA CERT_CHAIN_0 DIGITAL_CACERT_RW',
};

function nameOf(type: number): string {
  const names = Object.entries(NAME_RUNS).map(
    ([first, run]) => run.split(' ')[type - Number(first)],
  );
  return names.find(Boolean) ?? `UNKNOWN:0x${type.toString(16)}`;
}

export const bearsSignature = (header: Buffer, kind: number): boolean =>
  header.subarray(0, 16).equals(toBytes([kind, ...SIGNATURE]));

/** FS4 keeps a spare DEV_INFO, which lacks the signature. */
export const isLive = ({ name, data }: Section): boolean =>
  name !== 'DEV_INFO' || !!data?.subarray(0, 16).equals(toBytes(DEV_INFO_SIGNATURE));

function crcPlace(entry: Buffer, isFs3: boolean): 'entry' | 'nowhere' | 'section' {
  const code = entry.readUInt8(0x19) & (isFs3 ? 1 : 7);
  return code === 0 ? 'entry' : code === 1 ? 'nowhere' : 'section';
}

/** `start` is that of the image, and is 0 for the DTOC. */
export async function readTable(
  medium: Medium,
  reading: Reading,
  table: Table,
  start: number,
  isFs3: boolean,
): Promise<Section[]> {
  const isDtoc = table.header.readUInt32BE() === TableKind.DTOC;
  const title = isDtoc ? 'DTOC' : 'ITOC';
  checkPart(
    medium,
    reading,
    { name: `${title}_HEADER`, address: start + table.address, bytes: ENTRY_BYTES },
    crcsOf(table.header),
  );
  const listed: Section[] = [];
  for (;;) {
    const at = start + table.address + ENTRY_BYTES * (listed.length + 1);
    const header = await readPart(medium, `the ${title}`, at, ENTRY_BYTES);
    const type = header.readUInt8(0);
    if (type === END_OF_TABLE) break;
    const [computed, stored] = crcsOf(header);
    if (computed !== (stored & 0xffff) && reading.checks !== false)
      throw badImage(medium, `entry ${listed.length} of its ${title} has a bad CRC`);
    const isDeviceData = isFs3 ? (header.readUInt8(0x19) & 2) !== 0 : isDtoc;
    const word = header.readUInt32BE(0x14);
    const isAbsolute = isFs3 && !isDeviceData && word < RELATIVE_ADDRESS;
    const address = (word & 0x7ffffffc) - (isAbsolute ? start : 0);
    if (!isDeviceData && address < table.address)
      throw badImage(medium, `${nameOf(type)} lies before its ${title}`);
    const section = {
      type,
      name: nameOf(type),
      address,
      bytes: header.readUInt32BE(0) & 0xfffffc,
      isDeviceData,
      header,
      data: undefined,
    };
    if (listed.push(section) > MOST_ENTRIES) throw badImage(medium, `its ${title} has no end`);
  }
  const isWanted = ({ name }: Section): boolean =>
    reading.wants === 'all' || [...FOR_A_QUERY, ...reading.wants].includes(name);
  medium.expect?.(sum(listed.filter(isWanted).map(({ bytes }) => bytes)));
  const sections: Section[] = [];
  for (const each of listed)
    sections.push(isWanted(each) ? await readSection(medium, reading, each, start, isFs3) : each);
  return sections;
}

async function readSection(
  medium: Medium,
  reading: Reading,
  listed: Section,
  start: number,
  isFs3: boolean,
): Promise<Section> {
  const { name, bytes, header, isDeviceData } = listed;
  const address = listed.address + (isDeviceData ? 0 : start);
  const data = await readPart(medium, name, address, bytes);
  const section = { ...listed, data };
  if (!isFs3 && !isLive(section)) return section;
  const place = crcPlace(header, isFs3);
  const crcs =
    place === 'entry'
      ? [imageCrc(data), header.readUInt16BE(0x1a)]
      : place === 'section' && bytes > 0
        ? crcsOf(data)
        : null;
  checkPart(
    medium,
    reading,
    { name, address, bytes },
    crcs ? [crcs[0] ?? 0, (crcs[1] ?? 0) & 0xffff] : 'ignored',
  );
  return section;
}

/** The section with other contents, and its entry and CRCs to match. */
export function withData(
  section: Section,
  contents: Buffer,
  isFs3: boolean,
  address = section.address,
): Section {
  const place = crcPlace(section.header, isFs3);
  const data =
    place === 'section' && contents.length > 0 ? sealed(Buffer.from(contents)) : contents;
  const header = Buffer.from(section.header);
  header.writeUInt32BE(((header.readUInt32BE(0) & ~0xfffffc) | data.length) >>> 0, 0);
  header.writeUInt32BE(((header.readUInt32BE(0x14) & ~0x7ffffffc) | address) >>> 0, 0x14);
  if (place === 'entry') header.writeUInt16BE(imageCrc(data), 0x1a);
  return { ...section, address, bytes: data.length, header: sealed(header), data };
}

/** With its end marker. */
export function tableBytes({ header }: Table, sections: readonly Section[]): Buffer {
  return Buffer.concat([
    header,
    ...sections.map((section) => section.header),
    Buffer.alloc(ENTRY_BYTES, END_OF_TABLE),
  ]);
}

export const extentOf = (section: Section): { address: number; data: Buffer } => ({
  address: section.address,
  data: dataOf(section),
});
