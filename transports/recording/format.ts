// A recording is JSON Lines. docs/recordings.md gives the format.
import * as v from 'valibot';
import { toBytes, toDwords } from '../core/bits.js';
import { MftshError } from '../core/errors.js';
import { packageVersion } from '../core/package.js';
import { lineGroupsOf } from '../file/lines.js';
import { NewFile } from '../file/new-file.js';
import type { Access } from './access.js';

const FORMAT = 'mftsh-recording';
const VERSION = 1;
/** The largest batch, written out step by step. */
const MAX_LINE_LENGTH = 128 << 20;

const Header = v.object({ format: v.literal(FORMAT), version: v.number() });
export const FailureShape = v.object({
  code: v.string(),
  message: v.string(),
  hint: v.nullish(v.string()),
  status: v.nullish(v.number()),
});
const Line = v.object({
  device: v.string(),
  call: v.string(),
  args: v.array(v.unknown()),
  result: v.optional(v.unknown()),
  error: v.optional(FailureShape),
});

const count = v.optional(v.pipe(v.number(), v.integer(), v.minValue(1)));
const Constants = v.object({
  addressLimit: count,
  batchDwords: count,
  functions: v.optional(v.array(v.string())),
});
export const OpenedShape = v.object({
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
  capabilities: v.record(v.string(), Constants),
  missing: v.record(v.string(), FailureShape),
});

function isAccess(value: unknown): value is Access {
  if (!v.is(Line, value)) return false;
  return value.call !== 'open' || value.error !== undefined || v.is(OpenedShape, value.result);
}

function encoded(this: unknown, key: string, converted: unknown): unknown {
  const value = (this as Record<string, unknown>)[key];
  if (value instanceof Uint8Array) return { $bytes: Buffer.from(value).toString('hex') };
  if (value instanceof Uint32Array) return { $dwords: toBytes(value).toString('hex') };
  return typeof value === 'bigint' ? { $bigint: value.toString() } : converted;
}

/** Node stops in silence at the first character that is no digit. */
function bytesIn(digits: unknown, unitBytes: number): Buffer | undefined {
  if (typeof digits !== 'string' || digits.length % (2 * unitBytes) !== 0) return undefined;
  const bytes = Buffer.from(digits, 'hex');
  return bytes.length * 2 === digits.length ? bytes : undefined;
}

/** What is misspelt stays a plain object, which no call takes or gives. */
function decoded(_key: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const { $bytes, $dwords, $bigint } = value as Partial<Record<string, unknown>>;
  const dwords = bytesIn($dwords, 4);
  if (dwords) return toDwords(dwords);
  if ($bytes !== undefined) return bytesIn($bytes, 1) ?? value;
  return typeof $bigint === 'string' && /^\d{1,20}$/.test($bigint) ? BigInt($bigint) : value;
}

export const toRecordedText = (value: unknown): string => JSON.stringify(value, encoded);

/**
 * Work on a card is never abandoned halfway for the sake of its log. So a write that fails only ends
 * the recording, and `onFailure` hears of it once.
 */
export class Recorder {
  readonly #file: NewFile;
  readonly #onFailure: (error: unknown) => void;
  #hasFailed = false;

  constructor(path: string, onFailure: (error: unknown) => void) {
    const header = {
      format: FORMAT,
      version: VERSION,
      mftsh: packageVersion(),
      started: new Date(),
    };
    this.#file = NewFile.withHead(path, `${JSON.stringify(header)}\n`, 0o600);
    this.#onFailure = onFailure;
  }

  /** Each access is in the file before its caller sees the result. */
  readonly record = (access: Access): void => {
    if (!this.#hasFailed) this.#attempt(() => this.#file.write(`${toRecordedText(access)}\n`));
  };

  close(): void {
    this.#attempt(() => this.#file.close());
  }

  #attempt(work: () => void): void {
    try {
      work();
    } catch (error) {
      if (this.#hasFailed) return;
      this.#hasFailed = true;
      this.#onFailure(error);
    }
  }
}

/** Undefined if it is not JSON. */
export function fromRecordedText(text: string): unknown {
  try {
    return JSON.parse(text, decoded);
  } catch {
    return undefined;
  }
}

function* numberedLines(path: string): Generator<[number, unknown], void> {
  let number = 0;
  for (const { lines, isLast } of lineGroupsOf(path, 'the recording', MAX_LINE_LENGTH)) {
    for (const text of lines) {
      number++;
      if (text.trim() === '') continue;
      const value = fromRecordedText(text);
      // A crash may have cut the last line.
      if (value !== undefined || !isLast) yield [number, value];
    }
  }
}

export const damagedLine = (path: string, line: number): MftshError =>
  new MftshError('bad-file', `${path}, line ${line}, is damaged`);

export function* readRecording(path: string): Generator<Access & { line: number }, void> {
  let header: unknown;
  for (const [line, value] of numberedLines(path)) {
    if (header !== undefined) {
      if (!isAccess(value)) throw damagedLine(path, line);
      yield { ...value, line };
    } else if (!v.is(Header, value)) {
      break;
    } else if ((header = value).version > VERSION) {
      throw new MftshError('bad-file', `${path} was recorded by a newer mftsh`);
    }
  }
  if (header === undefined) throw new MftshError('bad-file', `${path} is not an mftsh recording`);
}
