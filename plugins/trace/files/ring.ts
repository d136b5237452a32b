// Decodes a copy of the tracer's ring. Source: Linux mlx5/core/diag/fw_tracer.c and fw_tracer.h.
import { MftshError, extract, hex, hexDword, readUserFile } from '../../contract/index.js';
import { type Entry, entry, loss } from '../entry.js';
import { type StringDatabase, formatAt } from '../firmware/strings.js';
import { argumentCount, fillFormat } from './ring-message.js';

interface Message {
  readonly id: number;
  readonly format: string;
  readonly wanted: number;
  readonly words: number[];
  readonly lowTime: number;
  lost: boolean;
}

const BLOCK_BYTES = 256;
const WORD_BYTES = 8;
const TIMESTAMP_ID = 0xff;
const MAX_RING_BYTES = 16 << 20;

export function readRingBytes(path: string): Buffer {
  const ring = readUserFile(path, 'the ring', MAX_RING_BYTES);
  if (ring.length > 0 && ring.length % BLOCK_BYTES === 0) return ring;
  throw new MftshError(
    'bad-file',
    `${path} has ${ring.length} bytes, and a ring is made of ${BLOCK_BYTES}-byte blocks`,
  );
}

/** Null for any other word, and for a timestamp that firmware marks as unreliable. */
function stampAt(block: Buffer, at: number, traceVersion: number): number | null {
  const high = block.readUInt32BE(at);
  if (extract(high, 16, 8) !== TIMESTAMP_ID || extract(high, traceVersion === 0 ? 15 : 13, 1))
    return null;
  return extract(high, 0, 13) * 2 ** 40 + block.readUInt32BE(at + 4) * 256 + (high >>> 24);
}

/** Oldest first. A ring with no empty block has been round, and starts at its least stamp. */
function inOrder(ring: Buffer, traceVersion: number): { blocks: Buffer[]; hasWrapped: boolean } {
  const all = Array.from({ length: ring.length / BLOCK_BYTES }, (_, at) =>
    ring.subarray(at * BLOCK_BYTES, (at + 1) * BLOCK_BYTES),
  );
  const written = all.filter((block) => block.some((byte) => byte !== 0));
  const stamps = written.map(
    (block) => stampAt(block, BLOCK_BYTES - WORD_BYTES, traceVersion) ?? Infinity,
  );
  const oldest =
    written.length < all.length ? 0 : stamps.indexOf(stamps.reduce((a, b) => Math.min(a, b)));
  return {
    blocks: [...written.slice(oldest), ...written.slice(0, oldest)],
    hasWrapped: oldest > 0,
  };
}

class Decoder {
  readonly entries: Entry[] = [];
  readonly #strings: StringDatabase;
  /** By event id and message number, since messages interleave. */
  readonly #partial = new Map<number, Message>();
  /** These wait for the next reliable timestamp. */
  readonly #finished: Message[] = [];

  constructor(strings: StringDatabase) {
    this.#strings = strings;
  }

  word(high: number, value: number): void {
    const { firstEventId, eventIds } = this.#strings;
    const [id, lost, lowTime] = [extract(high, 16, 8), high >>> 31 === 1, extract(high, 24, 7)];
    const plain = (text: string): number =>
      this.#finished.push({
        id,
        format: text.replaceAll('%', '%%'),
        wanted: 0,
        words: [],
        lowTime,
        lost,
      });
    // As in the driver, the range takes one id more than the database says.
    if (id < firstEventId || id > firstEventId + eventIds) {
      plain(`event ${hex(extract(high, 0, 16), 4)}${hexDword(value).slice(2)}`);
      return;
    }
    const key = id * 0x10000 + extract(high, 3, 13);
    const position = extract(high, 0, 3);
    let message = this.#partial.get(key);
    if (position === 0) {
      if (message) this.#finished.push({ ...message, lost: true });
      this.#partial.delete(key);
      const format = formatAt(this.#strings, value);
      const wanted = format === undefined ? null : argumentCount(format);
      if (format === undefined || wanted === null) {
        plain(format === undefined ? `unknown string ${hexDword(value)}` : `BAD_FORMAT: ${format}`);
        return;
      }
      this.#partial.set(key, (message = { id, format, wanted, words: [], lowTime, lost }));
    } else if (message?.words.length === position - 1) {
      message.words.push(value);
      message.lost ||= lost;
    } else {
      plain(`stray argument ${position}: ${hexDword(value)}`);
      return;
    }
    if (message.words.length < message.wanted) return;
    this.#partial.delete(key);
    this.#finished.push(message);
  }

  /** A message has only the low seven bits of its time, and takes the rest from `stamp`. */
  settle(stamp: number | null): void {
    for (const { id, format, words, lowTime, lost } of this.#finished.splice(0)) {
      const from = stamp === null || lowTime < stamp % 128 ? stamp : Math.max(0, stamp - 1);
      const ticks = from === null ? null : hex(from - (from % 128) + lowTime);
      this.entries.push(
        entry(
          'message',
          null,
          hex(id),
          fillFormat(format, words),
          null,
          ticks,
          null,
          lost ? 'firmware' : null,
        ),
      );
    }
  }

  /** At a break in the ring, nothing that is under way can be finished. */
  flush(): void {
    for (const message of this.#partial.values()) this.#finished.push(message);
    this.#partial.clear();
    this.settle(null);
  }
}

export function* decodeRing(ring: Buffer, strings: StringDatabase): Generator<Entry[], void> {
  const { traceVersion } = strings;
  const { blocks, hasWrapped } = inOrder(ring, traceVersion);
  const decoder = new Decoder(strings);
  if (hasWrapped) decoder.entries.push(loss(null, 'ring', null));
  let latest = -1;
  for (const block of blocks) {
    const stamps = Array.from({ length: BLOCK_BYTES / WORD_BYTES }, (_, index) =>
      stampAt(block, index * WORD_BYTES, traceVersion),
    );
    const end = stamps.at(-1) ?? Infinity;
    // The writer lapped the copy: inside this block, or just before it.
    const isTorn = stamps.some((stamp) => (stamp ?? 0) > end);
    if (isTorn || end < latest) {
      decoder.flush();
      decoder.entries.push(loss(null, 'firmware', null));
    }
    if (end !== Infinity) latest = end;
    if (isTorn) continue;
    stamps.forEach((stamp, index) => {
      const [high, low] = [
        block.readUInt32BE(index * WORD_BYTES),
        block.readUInt32BE(index * WORD_BYTES + 4),
      ];
      if (stamp !== null) decoder.settle(stamp);
      else if (extract(high, 16, 8) !== TIMESTAMP_ID && (high !== 0 || low !== 0))
        decoder.word(high, low);
    });
    if (decoder.entries.length >= BLOCK_BYTES) yield decoder.entries.splice(0);
  }
  decoder.flush();
  yield decoder.entries;
}
