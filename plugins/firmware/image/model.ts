// An image as it is read from a file or a flash.
import { MftshError, hex, toBytes } from '../../contract/index.js';
import type { Extent } from '../extents.js';

export type Format = 'FS2' | 'FS3' | 'FS4';

export const MAGIC_BYTES = 16;
export const SECTOR_BYTES = 0x1000;
const OLD_MAGIC = [0x4d544657, 0x8cdfd000, 0xdead9270, 0x4154beef];
const NEW_MAGIC = [0x4d544657, 0xabcdef00, 0xfade1234, 0x5678dead];

export const magicOf = (format: Format): Buffer =>
  toBytes(format === 'FS4' ? NEW_MAGIC : OLD_MAGIC);

export interface Medium {
  /** What messages call it. */
  readonly name: string;
  readonly bytes: number;
  /** An FS2 image on a flash is always striped. An update payload has no device data. */
  readonly kind: 'file' | 'striped file' | 'payload' | 'flash';
  read(address: number, bytes: number): Promise<Buffer>;
  /** Tells how much will be read in all, for the progress bar. */
  expect?(bytes: number): void;
}

export interface Section {
  readonly type: number;
  readonly name: string;
  /** Of its payload: from the image's start or, for device data, from the flash's. */
  readonly address: number;
  readonly bytes: number;
  readonly isDeviceData: boolean;
  /** Its FS2 header, or its entry in a table. */
  readonly header: Buffer;
  /** Undefined unless it was asked for. */
  readonly data: Buffer | undefined;
}

export interface Table {
  readonly address: number;
  /** Where the table lay before an edit moved it to its second sector. */
  readonly home: number;
  readonly header: Buffer;
}

export interface Image {
  readonly format: Format;
  readonly medium: Medium;
  readonly start: number;
  /** The FS2 chunk, or the slot of later formats. Null if the image is not failsafe. */
  readonly slotBytes: number | null;
  /** All that comes before the sections or the ITOC. Only its header, unless all was asked for. */
  readonly head: Buffer;
  readonly sections: readonly Section[];
  /** What an FS4 chip checks at boot. It may lie in no section, and is read only if all is. */
  readonly bootDigests?: Extent | undefined;
  /** Null in FS2, and if it is encrypted. */
  readonly itoc: Table | null;
  readonly dtoc: Table | null;
  readonly encrypted: boolean;
}

/** One line of a verification. */
export interface Part {
  readonly name: string;
  readonly address: number;
  readonly bytes: number;
  readonly status: 'ok' | 'ignored' | 'blank' | 'wrong';
  /** In hex, if it is wrong. */
  readonly computed: string | null;
  readonly stored: string | null;
}

export interface Reading {
  /** All of it, or besides what a query needs the sections of these names. */
  readonly wants: 'all' | readonly string[];
  /** False takes no notice of a wrong CRC. */
  readonly checks?: boolean;
  readonly onStart?: (layout: Pick<Image, 'format' | 'start' | 'slotBytes'>) => void;
  readonly onPart?: (part: Part) => void;
}

export function badImage({ name }: Pick<Medium, 'name'>, problem: string): MftshError {
  return new MftshError('bad-file', `${name}: ${problem}`);
}

/** Reports a part, and throws if its CRC is wrong. */
export function checkPart(
  medium: Medium,
  reading: Reading,
  place: Pick<Part, 'name' | 'address' | 'bytes'>,
  crcs: [computed: number, stored: number] | 'ignored' | 'blank',
): void {
  const { name, address, bytes } = place;
  if (typeof crcs === 'string' || crcs[0] === crcs[1] || reading.checks === false) {
    reading.onPart?.({
      name,
      address,
      bytes,
      status: typeof crcs === 'string' ? crcs : 'ok',
      computed: null,
      stored: null,
    });
    return;
  }
  const [computed, stored] = [hex(crcs[0]), hex(crcs[1])];
  reading.onPart?.({ name, address, bytes, status: 'wrong', computed, stored });
  throw badImage(
    medium,
    `${name} at ${hex(address)} has a bad CRC: it is ${stored}, and should be ${computed}`,
  );
}

/** Reads what the image says is there, which may be past the end. */
export async function readPart(
  medium: Medium,
  name: string,
  address: number,
  bytes: number,
): Promise<Buffer> {
  if (address + bytes <= medium.bytes) return medium.read(address, bytes);
  throw badImage(
    medium,
    `it is cut short: ${name} ends at ${hex(address + bytes)}, past its ${hex(medium.bytes)} bytes`,
  );
}

export function bufferMedium(name: string, data: Buffer, kind: Medium['kind'] = 'file'): Medium {
  return {
    name,
    bytes: data.length,
    kind,
    read: (address, bytes) => Promise.resolve(data.subarray(address, address + bytes)),
  };
}

export const sectionNamed = (
  { sections }: Pick<Image, 'sections'>,
  ...names: string[]
): Section | undefined => sections.find(({ name }) => names.includes(name));

export function dataOf({ data, name }: Section): Buffer {
  if (data) return data;
  throw new Error(`${name} was not read`);
}

export const textOf = (field: Buffer | undefined): string | null =>
  field?.toString('latin1').replace(/\0.*/s, '') || null;
