// Our snapshot container. docs/dumps.md gives the format.
import { closeSync, openSync, readSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import * as v from 'valibot';
import { toBytes } from '../core/bits.js';
import { MftshError } from '../core/errors.js';
import { packageVersion } from '../core/package.js';
import type { DumpFailure, RegisterExchange } from '../core/target.js';
import { CrImage } from './cr-image.js';
import { NewFile } from './new-file.js';
import { unreadable } from './read-file.js';

export const SNAPSHOT_EXTENSION = '.mftsnap';
const MAGIC = Buffer.from('\x89MFTSNAP\r\n\x1a\n', 'latin1');
const VERSION = 1;
const RECORD_HEAD_BYTES = 12;
const MAX_RECORD_BYTES = 1 << 23;
const MAX_OTHER_BYTES = 64 << 20;
const FLUSH_DWORDS = 1 << 12;

const Head = v.object({
  version: v.number(),
  device: v.string(),
  access: v.string(),
  pciAddress: v.nullable(v.string()),
  identity: v.nullable(
    v.object({
      chip: v.string(),
      hardwareId: v.number(),
      revision: v.number(),
      recovery: v.boolean(),
    }),
  ),
  mode: v.string(),
  taken: v.string(),
  addressList: v.nullable(v.string()),
});
const Failure = v.object({ part: v.string(), code: v.string(), message: v.string() });
type SnapshotHead = v.InferOutput<typeof Head>;

export interface SavedExchange {
  readonly id: number;
  readonly status: number;
  readonly request: Buffer;
  readonly reply: Buffer;
}

function recordOf(type: string, payload: Buffer): Buffer {
  const sizes = toBytes([payload.length, crc32(payload, crc32(type))]);
  return Buffer.concat([Buffer.from(type), sizes, payload]);
}

export class SnapshotWriter {
  readonly #file: NewFile;
  #runs: number[] = [];

  constructor(path: string, head: Omit<SnapshotHead, 'version'>) {
    const text = JSON.stringify({ version: VERSION, mftsh: packageVersion(), ...head });
    this.#file = NewFile.withHead(
      path,
      Buffer.concat([MAGIC, recordOf('HEAD', Buffer.from(text))]),
    );
  }

  dwords(address: number, values: readonly number[]): void {
    this.#runs.push(address, values.length);
    for (const value of values) this.#runs.push(value);
    if (this.#runs.length >= FLUSH_DWORDS) this.#flush();
  }

  exchange({ request: { id, data }, reply, status }: RegisterExchange): void {
    this.#flush();
    this.#record(
      'AREG',
      Buffer.concat([toBytes([id, status, data.length]), data, reply ?? Buffer.alloc(0)]),
    );
  }

  failure(failure: DumpFailure): void {
    this.#flush();
    this.#record('FAIL', Buffer.from(JSON.stringify(failure)));
  }

  /** Without `finished`, the file says that it was cut short. */
  close(finished: boolean): void {
    try {
      this.#flush();
      if (finished) this.#record('DONE', Buffer.alloc(0));
    } finally {
      this.#file.close();
    }
  }

  #flush(): void {
    if (this.#runs.length > 0) this.#record('CRSP', toBytes(this.#runs.splice(0)));
  }

  #record(type: string, payload: Buffer): void {
    this.#file.write(recordOf(type, payload));
  }
}

export interface Snapshot {
  readonly head: SnapshotHead;
  readonly image: CrImage;
  readonly exchanges: SavedExchange[];
  readonly failures: DumpFailure[];
}

function* records(fd: number): Generator<[type: string, payload: Buffer], void> {
  const head = Buffer.alloc(RECORD_HEAD_BYTES);
  while (readSync(fd, head) === head.length) {
    if (head.readUInt32BE(4) > MAX_RECORD_BYTES) return;
    const type = head.toString('latin1', 0, 4);
    const payload = Buffer.allocUnsafe(head.readUInt32BE(4));
    const isWhole =
      readSync(fd, payload) === payload.length &&
      crc32(payload, crc32(type)) === head.readUInt32BE(8);
    if (!isWhole) return;
    yield [type, payload];
  }
}

function addRuns(image: CrImage, payload: Buffer): void {
  const view = new DataView(payload.buffer, payload.byteOffset, payload.length);
  for (let at = 0; at < payload.length;) {
    const [address, count] = [view.getUint32(at) & ~3, view.getUint32(at + 4)];
    at += 8;
    for (let index = 0; index < count; index++, at += 4)
      image.add((address >>> 0) + index * 4, view.getUint32(at));
  }
}

function parse(fd: number): Snapshot {
  const all = records(fd);
  const [firstType, first] = all.next().value ?? [];
  if (firstType !== 'HEAD') throw new Error('it ends before its head');
  const described = JSON.parse(String(first)) as { version?: unknown } | null;
  if (typeof described?.version === 'number' && described.version > VERSION)
    throw new Error('a newer mftsh wrote it');
  const snapshot: Snapshot = {
    head: v.parse(Head, described),
    image: new CrImage(),
    exchanges: [],
    failures: [],
  };
  let otherBytes = 0;
  for (const [type, payload] of all) {
    if (type === 'DONE') return snapshot;
    if (type === 'CRSP') addRuns(snapshot.image, payload);
    else if ((otherBytes += payload.length + 256) > MAX_OTHER_BYTES)
      throw new Error('its registers are over the limit of 64 MiB');
    if (type === 'FAIL') snapshot.failures.push(v.parse(Failure, JSON.parse(payload.toString())));
    if (type !== 'AREG') continue;
    const end = 12 + payload.readUInt32BE(8);
    const [id, status] = [payload.readUInt32BE(0), payload.readUInt32BE(4)];
    snapshot.exchanges.push({
      id,
      status,
      request: payload.subarray(12, end),
      reply: payload.subarray(end),
    });
  }
  snapshot.failures.push({ part: 'file', code: 'bad-file', message: 'it is cut short or damaged' });
  return snapshot;
}

/** Undefined if the file is something else. */
export function readSnapshot(path: string): Snapshot | undefined {
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    const magic = Buffer.alloc(MAGIC.length);
    readSync(fd, magic);
    return magic.equals(MAGIC) ? parse(fd) : undefined;
  } catch (cause) {
    throw cause instanceof MftshError ? cause : unreadable(path, 'the dump', cause);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
