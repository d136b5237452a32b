// Firmware archives. Source: mstflint libmfa/mfa.c, mlxarchive/, tools_layouts/tools_open_layouts.c.
import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { type TaskContext, pointerCrc } from '../../contract/index.js';
import { roundUp } from '../extents.js';
import { magicOf, textOf } from '../image/model.js';
import { type Member, badArchive, unxz } from './archive.js';

const MAX_INDEX_BYTES = 16 << 20;
/** The .mfa format cannot address more either. */
const MAX_UNPACKED_BYTES = 2 ** 32;
const FIRMWARE_KIND = 1;
const BOARD = { headerBytes: 36, imageBytes: 40 };
const Mfa2Record = { package: 2, component: 4, componentIndex: 0x22, digest: 0x27, psid: 0x2a };
const COMPONENT_MARKER = '#BIN.COMPONENT!#';

export async function mfaMembers(
  context: TaskContext,
  name: string,
  file: Buffer,
): Promise<Member[]> {
  if (file.readUInt32BE(4) !== 1)
    throw badArchive(name, `its version, ${file.readUInt32BE(4)}, is unknown`);
  if (crc32(file.subarray(0, -4)) !== file.readUInt32BE(file.length - 4))
    throw badArchive(name, 'its CRC-32 is wrong');
  let next = 16;
  const [boardsPart, indexPart, dataPart] = [0, 1, 2].map(() => {
    const start = next + 8;
    const isPacked = (file.readUInt8(next + 3) & 1) === 1;
    next = start + file.readUInt32BE(next + 4);
    return { isPacked, data: file.subarray(start, next) };
  });
  if (!boardsPart || !indexPart || !dataPart || next > file.length)
    throw badArchive(name, 'it is cut short');
  const whole = async ({ isPacked, data }: typeof dataPart): Promise<Buffer> =>
    isPacked ? unxz(context, name, data, { most: MAX_INDEX_BYTES }) : data;
  const [boards, index] = [await whole(boardsPart), await whole(indexPart)];

  const members: Member[] = [];
  for (let at = 0; at < boards.length;) {
    const images = at + BOARD.headerBytes + boards.readUInt16BE(at + 34);
    const words = boards.toString('latin1', at + BOARD.headerBytes + 4, images).split('\0');
    const valueOf = (key: string): string | null =>
      words.find((_, place) => place % 2 === 1 && words[place - 1] === key) ?? null;
    const entries = Array.from(
      { length: boards.readUInt8(at + 32) },
      (_, number) => images + number * BOARD.imageBytes,
    );
    const record = entries
      .filter((entry) => boards.readUInt16BE(entry + 4) === FIRMWARE_KIND)
      .map((entry) => boards.readUInt32BE(entry))
      .find((place) => index.readUInt16BE(place + 8) === FIRMWARE_KIND);
    if (record !== undefined) {
      const [skip, bytes] = [index.readUInt32BE(record), index.readUInt32BE(record + 4)];
      members.push({
        psid: textOf(boards.subarray(at, at + 32)),
        partNumber: valueOf('PN'),
        description: valueOf('DESCRIPTION'),
        isPayload: false,
        unpack: async () =>
          dataPart.isPacked
            ? unxz(context, name, dataPart.data, { skip, bytes })
            : dataPart.data.subarray(skip, skip + bytes),
      });
    }
    at = images + entries.length * BOARD.imageBytes;
  }
  return members;
}

/** A payload has ones in place of its magic. Only FS4 has a sealed pointer where its third lies. */
export function withMagic(payload: Buffer): Buffer {
  const isFs4 =
    payload.length >= 0x30 &&
    payload.readUInt32BE(0x28) !== 0 &&
    pointerCrc(payload.readUInt32BE(0x28)) === payload.readUInt32BE(0x2c);
  magicOf(isFs4 ? 'FS4' : 'FS3').copy(payload);
  return payload;
}

export function mfa2Members(context: TaskContext, name: string, file: Buffer): Member[] {
  const records: { type: number; body: Buffer }[] = [];
  const zeroed = Buffer.from(file);
  let dataStart = file.length;
  for (let at = 16; at < dataStart;) {
    const [type, bytes] = [file.readUInt8(at + 1), file.readUInt16BE(at + 2)];
    const body = file.subarray(at + 4, at + 4 + bytes);
    if (type === Mfa2Record.package) dataStart = body.readUInt32BE(4);
    if (type === Mfa2Record.digest) zeroed.fill(0, at + 4, at + 4 + body.length);
    if (Object.values(Mfa2Record).includes(type)) records.push({ type, body });
    at += 4 + roundUp(bytes, 4);
  }
  const bodiesOf = (wanted: number): Buffer[] =>
    records.filter(({ type }) => type === wanted).map(({ body }) => body);
  const digest = createHash('sha256').update(zeroed).digest();
  if (!bodiesOf(Mfa2Record.digest).some((each) => each.equals(digest)))
    throw badArchive(name, 'its SHA-256 digest is wrong');

  const components = bodiesOf(Mfa2Record.component);
  let psid: string | null = null;
  return records.flatMap(({ type, body }): Member[] => {
    if (type === Mfa2Record.psid) psid = textOf(body);
    if (type !== Mfa2Record.componentIndex) return [];
    const component = components[body.readUInt16BE(2)];
    const skip = Number(component?.readBigUInt64BE(4)) + COMPONENT_MARKER.length;
    if (!component || skip > MAX_UNPACKED_BYTES)
      throw badArchive(name, 'a board names a component that is not there');
    const bytes = component.readUInt32BE(12);
    const unpack = async (): Promise<Buffer> =>
      withMagic(await unxz(context, name, file.subarray(dataStart), { skip, bytes }));
    return [{ psid, partNumber: null, description: null, isPayload: true, unpack }];
  });
}
