// Vital product data. Source: the PCI Local Bus specification, appendix I.
import { MftshError, type Vpd } from '../contract/index.js';

const Tag = { name: 0x82, readOnly: 0x90, writable: 0x91, end: 0x78 };
const MAX_VPD_BYTES = 1 << 15;
const HEADER_BYTES = 3;
const LONGEST_VALUE = 255;

export type Keywords = Record<string, string | Uint8Array>;

export interface VpdData {
  readonly name: string | null;
  /** A value is text if it is printable, and otherwise bytes. */
  readonly readOnly: Keywords;
  readonly writable: Keywords;
  readonly freeBytes: number;
  readonly checksumOk: boolean | null;
  readonly bytes: Buffer;
}

export interface Field {
  readonly keyword: string;
  readonly value: Buffer;
}

interface Resource {
  readonly tag: number;
  readonly start: number;
  readonly body: Buffer;
}

/** Reads no further than the end tag: some cards hang if asked for more. */
export function fetchVpd(read: Vpd['read']): Buffer {
  const parts: Buffer[] = [];
  for (let at = 0; at + HEADER_BYTES <= MAX_VPD_BYTES;) {
    const tag = read(at, 1);
    if (tag[0] === Tag.end) parts.push(tag);
    if (![Tag.name, Tag.readOnly, Tag.writable].includes(tag[0] ?? 0)) break;
    const size = read(at + 1, 2);
    const bytes =
      size.length === 2 ? Math.min(size.readUInt16LE(), MAX_VPD_BYTES - at - HEADER_BYTES) : 0;
    parts.push(tag, size, read(at + HEADER_BYTES, bytes));
    at += HEADER_BYTES + bytes;
  }
  return Buffer.concat(parts);
}

function resourcesOf(bytes: Buffer): Resource[] {
  const resources: Resource[] = [];
  for (let at = 0; at + HEADER_BYTES <= bytes.length && bytes[at] !== Tag.end;) {
    const start = at + HEADER_BYTES;
    const end = start + bytes.readUInt16LE(at + 1);
    resources.push({ tag: bytes.readUInt8(at), start, body: bytes.subarray(start, end) });
    at = end;
  }
  return resources;
}

/** Many shipped cards have lengths that disagree, so a field that overruns is cut short. */
function fieldsOf(body: Buffer = Buffer.alloc(0)): (Field & { start: number })[] {
  const fields = [];
  for (let at = 0; at + HEADER_BYTES <= body.length; at += HEADER_BYTES + body.readUInt8(at + 2)) {
    const [keyword, start] = [body.toString('latin1', at, at + 2), at + HEADER_BYTES];
    if (/^[A-Z\d]{2}$/i.test(keyword))
      fields.push({ keyword, start, value: body.subarray(start, start + body.readUInt8(at + 2)) });
  }
  return fields;
}

const userFields = (body: Buffer | undefined): Field[] =>
  fieldsOf(body).filter(({ keyword }) => keyword !== 'RV' && keyword !== 'RW');

function keywordsOf(body: Buffer | undefined): Keywords {
  const shown = (value: Buffer): string | Buffer =>
    /^[\x20-\x7e]*$/.test(value.toString('latin1'))
      ? value.toString('latin1').trimEnd()
      : Buffer.from(value);
  return Object.fromEntries(userFields(body).map(({ keyword, value }) => [keyword, shown(value)]));
}

export function parseVpd(bytes: Buffer): VpdData {
  const resources = resourcesOf(bytes);
  const [name, readOnly, writable] = [Tag.name, Tag.readOnly, Tag.writable].map((tag) =>
    resources.find((each) => each.tag === tag),
  );
  if (!name && !readOnly)
    throw new MftshError('unsupported', 'the VPD is blank, or is not in the PCI format');
  const checksum = fieldsOf(readOnly?.body).find(({ keyword }) => keyword === 'RV');
  const summed = readOnly && checksum && bytes.subarray(0, readOnly.start + checksum.start + 1);
  const used = userFields(writable?.body).reduce(
    (total, { value }) => total + HEADER_BYTES + value.length,
    0,
  );
  return {
    name: name?.body.toString('latin1').replace(/\0.*/s, '').trimEnd() ?? null,
    readOnly: keywordsOf(readOnly?.body),
    writable: keywordsOf(writable?.body),
    freeBytes: Math.max(0, (writable?.body.length ?? 0) - used - HEADER_BYTES),
    checksumOk: summed ? summed.reduce((total, byte) => total + byte, 0) % 256 === 0 : null,
    bytes,
  };
}

/** In their order. A keyword may stand more than once. */
export function writableFields(bytes: Buffer): Field[] {
  return userFields(resourcesOf(bytes).find(({ tag }) => tag === Tag.writable)?.body);
}

/** Each given value takes its keyword's place, or else goes last. */
export function withValues(fields: readonly Field[], given: readonly Field[]): Field[] {
  const among = (others: readonly Field[], { keyword }: Field): Field | undefined =>
    others.find((each) => each.keyword === keyword);
  return [
    ...fields.map((field) => among(given, field) ?? field),
    ...given.filter((field) => !among(fields, field)),
  ];
}

export function encodeValue(keyword: string, value: string | Uint8Array): Buffer {
  const refuse = (problem: string): MftshError =>
    new MftshError('bad-argument', `the VPD keyword ${keyword} ${problem}`);
  if (!/^[VY][\dA-Z]$/.test(keyword))
    throw refuse('is not writable: only V0 to VZ and Y0 to YZ are');
  if (typeof value === 'string' && !/^[\x20-\x7e]*$/.test(value))
    throw refuse('takes only printable ASCII as text');
  if (value.length > LONGEST_VALUE) throw refuse(`takes at most ${LONGEST_VALUE} bytes`);
  return Buffer.from(value);
}

const encodeField = ({ keyword, value }: Field): Buffer =>
  Buffer.concat([Buffer.from(keyword, 'latin1'), Buffer.of(value.length), value]);

/** RW fields that take up exactly `bytes`. */
function freeSpace(bytes: number): Buffer[] {
  const fields: Buffer[] = [];
  for (let left = bytes - HEADER_BYTES; left >= 0;) {
    const length = left <= LONGEST_VALUE ? left : Math.min(LONGEST_VALUE, left - HEADER_BYTES);
    fields.push(encodeField({ keyword: 'RW', value: Buffer.alloc(length) }));
    left -= length + HEADER_BYTES;
  }
  return fields;
}

/** A ConnectX-3 ends in a run of RW fields. Those that are not needed are left as they are. */
function untouchedEnd(body: Buffer, neededBytes: number): Buffer {
  const fields = fieldsOf(body);
  const firstFree = fields.findLastIndex(({ keyword }) => keyword !== 'RW') + 1;
  const starts = fields.slice(firstFree + 1).map(({ start }) => start - HEADER_BYTES);
  return body.subarray(starts.find((start) => start >= neededBytes) ?? body.length);
}

/** The new writable section. It keeps its length, with RW holding what is free. */
export function writableSection(
  bytes: Buffer,
  fields: readonly Field[],
): { start: number; body: Buffer } {
  const section = resourcesOf(bytes).find(({ tag }) => tag === Tag.writable);
  if (!section) throw new MftshError('unsupported', 'the VPD has no writable section');
  const used = Buffer.concat(fields.map(encodeField));
  const lacking = used.length + HEADER_BYTES - section.body.length;
  if (lacking > 0)
    throw new MftshError(
      'bad-argument',
      `the keywords need ${lacking} more bytes than the writable VPD has`,
    );
  const end = untouchedEnd(section.body, used.length + HEADER_BYTES);
  const free = freeSpace(section.body.length - used.length - end.length);
  return { start: section.start, body: Buffer.concat([used, ...free, end]) };
}
