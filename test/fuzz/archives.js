// Writes each kind of archive. `spoil` is given every part before its checksum is worked out.
import { createHash } from 'node:crypto';
import { crc32, gzipSync } from 'node:zlib';
import { toBytes } from '../../transports/core/bits.ts';

const intact = (part) => part;
const padded = (part, unit = 4) => Buffer.concat([part], Math.ceil(part.length / unit) * unit);
const littleCrc = (part) => toBytes([crc32(part)]).reverse();
const withCrc = (part) => Buffer.concat([part, littleCrc(part)]);

function varint(value) {
  return value < 0x80 ? [value] : [(value % 0x80) | 0x80, ...varint(Math.floor(value / 0x80))];
}

/** Stored, not compressed. Source: the .xz file format, 1.0.4. */
export function xz(data, spoil = intact) {
  const flags = Buffer.of(0, 1);
  const block = [withCrc(spoil(Buffer.of(2, 0, 0x21, 1, 0x10, 0, 0, 0)))];
  for (let at = 0; at < data.length; at += 1 << 16) {
    const chunk = data.subarray(at, at + (1 << 16));
    block.push(Buffer.of(at === 0 ? 1 : 2, (chunk.length - 1) >> 8, chunk.length - 1), chunk);
  }
  const body = Buffer.concat([...block, Buffer.of(0)]);
  const index = withCrc(
    padded(Buffer.of(0, 1, ...varint(body.length + 4), ...varint(data.length))),
  );
  const footer = Buffer.concat([toBytes([index.length / 4 - 1]).reverse(), flags]);
  return Buffer.concat([
    Buffer.from('\xfd7zXZ\0', 'latin1'),
    withCrc(flags),
    padded(body),
    littleCrc(data),
    index,
    littleCrc(footer),
    footer,
    Buffer.from('YZ'),
  ]);
}

export function mfa(image, psid, { spoil = intact, packs = false } = {}) {
  const words = padded(Buffer.from('\0\0\0\0PN\0MCX\0DESCRIPTION\0A board\0'));
  const boards = Buffer.concat([
    padded(Buffer.from(psid), 32),
    Buffer.of(1, 0, 0, words.length),
    words,
    padded(toBytes([0, 1 << 16]), 40),
  ]);
  const index = padded(toBytes([0, image.length, 1 << 16]), 24);
  const parts = [spoil(boards), spoil(index), image].flatMap((part, at) => {
    const stored = packs ? xz(part, spoil) : part;
    return [spoil(toBytes([((at + 1) << 24) | Number(packs), stored.length])), stored];
  });
  const whole = Buffer.concat([Buffer.from('MFAR'), toBytes([1, 0, 0]), ...parts]);
  return Buffer.concat([whole, toBytes([crc32(whole)])]);
}

export function mfa2(image, psid, spoil = intact) {
  const record = (type, body) =>
    Buffer.concat([toBytes([(type << 16) | body.length]), padded(body)]);
  const records = Buffer.concat(
    [
      record(0x2a, Buffer.from(psid)),
      record(0x22, toBytes([0, 0])),
      record(4, toBytes([0, 0, 0, image.length])),
    ].map(spoil),
  );
  const dataStart = 16 + 12 + 36 + records.length;
  const whole = Buffer.concat([
    Buffer.from('MLNX.MFA2.XZ.00!'),
    Buffer.concat([spoil(record(2, toBytes([0x10001, dataStart])))], 12),
    record(0x27, Buffer.alloc(32)),
    records,
    xz(Buffer.concat([Buffer.from('#BIN.COMPONENT!#'), image]), spoil),
  ]);
  createHash('sha256').update(whole).digest().copy(whole, 32);
  return whole;
}

export const backupFile = (headerLine, image) =>
  Buffer.concat([
    Buffer.from('MFTSH-BACKUP\n'),
    gzipSync(Buffer.concat([headerLine, image]), { level: 1 }),
  ]);
