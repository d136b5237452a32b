// Small images, and a reader of their checksums that forgives whatever else is wrong.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { bufferMedium } from '../../plugins/firmware/image/model.ts';
import { fileOf, readImage } from '../../plugins/firmware/image/read.ts';
import { withData } from '../../plugins/firmware/image/tables.ts';
import { imageCrc, pointerCrc, sealed } from '../../transports/file/image-crc.ts';
import { scratch } from '../support/paths.js';
import { overwritten } from './mutate.js';
import { session } from './subjects.js';

const SECTOR = 0x1000;
const ENTRY = 32;
const BOOT_BLOCK = 0x38;

/** Device data lies at the top of the flash, which makes a file of many megabytes. */
function compacted(image) {
  const firmware = image.sections.filter(({ isDeviceData }) => !isDeviceData);
  let next =
    Math.ceil(Math.max(...firmware.map(({ address, bytes }) => address + bytes)) / SECTOR) * SECTOR;
  const sections = image.sections.map((section) => {
    // With no digest, a mutation is not refused for that alone.
    const data =
      section.name === 'IMAGE_SIGNATURE_256' ? Buffer.alloc(section.bytes) : section.data;
    const address = section.isDeviceData ? next : section.address;
    if (section.isDeviceData) next += Math.ceil((section.bytes + 1) / SECTOR) * SECTOR;
    return withData(section, data, image.format === 'FS3', address);
  });
  return fileOf({ ...image, sections, dtoc: image.dtoc && { ...image.dtoc, address: next } });
}

/** The bytes of an image file, with the ranges that mean something and where its tables lie. */
export async function imageSeed(file) {
  const read = (data, onPart) => readImage(bufferMedium('seed', data), { wants: 'all', onPart });
  const whole = await read(file);
  const data = whole.format === 'FS2' ? file : compacted(whole);
  const places = [{ address: 0x10, bytes: 0x30 }];
  const { format, itoc, dtoc, sections } = await read(data, (part) => places.push(part));
  const tables = [itoc, dtoc].filter(Boolean).map(({ address }) => address);
  for (const address of tables) {
    for (let at = address + ENTRY; data[at - ENTRY] !== 0xff; at += ENTRY)
      places.push({ address: at, bytes: ENTRY });
  }
  return { format, data, places, tables, firstSection: sections[0].address - 16 };
}

export async function simulatedSeed(model) {
  const path = join(scratch(), 'image.bin');
  await session.open(`sim:${model}`).fw.save(path);
  return imageSeed(readFileSync(path));
}

function reseal(data, { format, tables, firstSection }) {
  const dword = (at) => (at + 4 <= data.length ? data.readUInt32BE(at) : 0);
  const fits = (at, bytes) => bytes >= 4 && at + bytes <= data.length;
  const seal = (at, bytes) => fits(at, bytes) && sealed(data.subarray(at, at + bytes));
  const boot = format === 'FS4' ? dword(0x20) : BOOT_BLOCK;
  seal(boot, (dword(boot + 4) + 4) * 4);
  if (format === 'FS4') {
    for (let at = 0x18; at < 0x98; at += 8) data.writeUInt16BE(pointerCrc(dword(at)), at + 6);
    seal(dword(0x30), 64);
  }
  for (const table of tables) {
    seal(table, ENTRY);
    for (let at = table + ENTRY; fits(at, ENTRY) && data[at] !== 0xff; at += ENTRY) {
      const [address, bytes] = [dword(at + 0x14) & 0x7ffffffc, dword(at) & 0xfffffc];
      if (format === 'FS4' && (data[at + 0x19] & 7) > 1) seal(address, bytes);
      else data.writeUInt16BE(imageCrc(data.subarray(address, address + bytes)), at + 0x1a);
      seal(at, ENTRY);
    }
  }
  if (format !== 'FS2') return;
  data[0x28] = -(data[0x29] + data[0x2a] + data[0x2b]) & 0xff;
  let end = 0;
  for (let at = firstSection; at >= end && fits(at, 16); at = dword(at + 12)) {
    end = at + 20 + dword(at + 4) * 4;
    seal(at, end - at);
  }
  data.writeUInt16BE(0xffff, 0x22);
  data.writeUInt16BE(imageCrc(data.subarray(0, end)), 0x22);
}

export function mutatedImage(seed, random) {
  const data = overwritten(seed.data, random, seed.places);
  if (!random.oneIn(16)) reseal(data, seed);
  return random.oneIn(16)
    ? data.subarray(0, random.below(data.length) & ~random.pick([0, 3]))
    : data;
}
