// The .mftbackup format, which docs/formats.md describes.
import { gunzipSync, gzipSync } from 'node:zlib';
import * as v from 'valibot';
import { MftshError } from '../../contract/index.js';
import { MAX_IMAGE_BYTES, badArchive } from './archive.js';

export const BACKUP_MAGIC = 'MFTSH-BACKUP\n';
const MAX_HEADER_BYTES = 1 << 20;

export interface BackupHeader {
  readonly version: 1;
  readonly taken: string;
  readonly device: string;
  readonly chip: string;
  readonly firmwareVersion: string | null;
  readonly psid: string | null;
  readonly guids: string[];
  readonly macs: string[];
  /** In hex. Null if the card had none to read. */
  readonly vpd: string | null;
  /** Secure firmware gives up its code, but not the board's device data. */
  readonly isPayload: boolean;
}

export function packBackup(header: BackupHeader, image: Buffer): Buffer {
  return Buffer.concat([
    Buffer.from(BACKUP_MAGIC),
    gzipSync(Buffer.concat([Buffer.from(`${JSON.stringify(header)}\n`), image])),
  ]);
}

export function unpackBackup(name: string, file: Buffer): { header: BackupHeader; image: Buffer } {
  const contents = gunzipSync(file.subarray(BACKUP_MAGIC.length), {
    maxOutputLength: MAX_IMAGE_BYTES + MAX_HEADER_BYTES,
  });
  const end = contents.subarray(0, MAX_HEADER_BYTES).indexOf('\n');
  if (end === -1) throw badArchive(name, 'it has no header');
  const given: unknown = JSON.parse(contents.toString('utf8', 0, end));
  if (v.is(v.object({ version: v.pipe(v.number(), v.gtValue(1)) }), given))
    throw new MftshError('bad-file', `a newer mftsh wrote ${name}`);
  const [text, texts] = [v.nullable(v.string()), v.array(v.string())];
  const shape = v.object({
    version: v.literal(1),
    taken: v.string(),
    device: v.string(),
    chip: v.string(),
    firmwareVersion: text,
    psid: text,
    guids: texts,
    macs: texts,
    vpd: text,
    isPayload: v.boolean(),
  });
  if (!v.is(shape, given)) throw badArchive(name, 'its header lacks a key');
  return { header: given, image: contents.subarray(end + 1) };
}
