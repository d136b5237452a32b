// Writes a capture: straight to its files, or into a ring that is written at the end.
import { rmSync } from 'node:fs';
import { MftshError, NewFile } from '../../contract/index.js';
import { type Entry, loss } from '../entry.js';
import type { CaptureOptions } from '../options.js';
import { encodeEntries } from './encode.js';
import { type Header, partName } from './format.js';

const NEWLINE = 0x0a;
const DEFAULT_RING_MIB = 16;
const RING_BLOCK_BYTES = 1 << 14;

function countLines(bytes: Buffer): number {
  let lines = 0;
  for (let at = -1; (at = bytes.indexOf(NEWLINE, at + 1)) !== -1;) lines++;
  return lines;
}

/** The whole lines that fit in `room`. */
function linesWithin(bytes: Buffer, room: number): Buffer {
  return bytes.length <= room
    ? bytes
    : bytes.subarray(0, room > 0 ? bytes.lastIndexOf(NEWLINE, room - 1) + 1 : 0);
}

/** Keeps the latest lines, and reuses its oldest block once it is full. */
class Ring {
  overwritten = 0;
  readonly #blocks: Buffer[] = [];
  readonly #mostBlocks: number;
  #hasWrapped = false;
  #filled = RING_BLOCK_BYTES;
  #free: Buffer = Buffer.alloc(0);

  constructor(mib: number) {
    this.#mostBlocks = (mib << 20) / RING_BLOCK_BYTES;
  }

  add(bytes: Buffer): void {
    for (let at = 0; at < bytes.length;) {
      if (this.#filled === RING_BLOCK_BYTES) {
        const oldest = this.#blocks.length === this.#mostBlocks ? this.#blocks.shift() : undefined;
        if (oldest) this.overwritten += countLines(oldest);
        this.#blocks.push((this.#free = oldest ?? Buffer.allocUnsafeSlow(RING_BLOCK_BYTES)));
        this.#filled = 0;
        this.#hasWrapped ||= oldest !== undefined;
      }
      const copied = bytes.copy(this.#free, this.#filled, at);
      this.#filled += copied;
      at += copied;
    }
  }

  /** Whole lines only. Call it before reading `overwritten`. */
  take(): Buffer[] {
    const blocks = this.#blocks.map((block) =>
      block === this.#free ? block.subarray(0, this.#filled) : block,
    );
    if (!this.#hasWrapped) return blocks;
    const first = blocks.findIndex((block) => block.includes(NEWLINE));
    const [head = Buffer.alloc(0), ...rest] = blocks.slice(first);
    this.overwritten++;
    return [head.subarray(head.indexOf(NEWLINE) + 1), ...rest];
  }
}

export class CaptureWriter {
  readonly files: string[] = [];
  events = 0;
  bytes = 0;
  readonly #first: string;
  readonly #header: Header;
  readonly #options: CaptureOptions;
  readonly #ring: Ring | undefined;
  #file: NewFile;
  #part = 0;
  #bytesInPart = 0;

  constructor(path: string, header: Header, options: CaptureOptions) {
    this.#first = path;
    this.#header = header;
    this.#options = options;
    this.#ring = options.mode === 'MEM' ? new Ring(options.ringMib ?? DEFAULT_RING_MIB) : undefined;
    this.#file = this.#nextPart();
    // Rotation would make files beside /dev/null, and then remove it.
    if (options.rotateBytes !== undefined && !this.#file.isRegular) {
      this.#file.discard();
      throw new MftshError('bad-argument', `${path} is not a file, so it cannot rotate`);
    }
  }

  /** Returns false once the size limit is reached. */
  write(entries: readonly Entry[]): boolean {
    if (entries.length === 0) return true;
    const all = encodeEntries(entries, this.#header.originUs);
    const fitting = linesWithin(all, (this.#options.bytes ?? Infinity) - this.bytes);
    for (let rest = fitting; rest.length > 0;) {
      let piece = linesWithin(rest, (this.#options.rotateBytes ?? Infinity) - this.#bytesInPart);
      if (piece.length === 0 && this.#bytesInPart === 0)
        piece = rest.subarray(0, rest.indexOf(NEWLINE) + 1);
      if (piece.length === 0) this.#rotate();
      else if (this.#ring) this.#ring.add(piece);
      else this.#file.write(piece);
      this.events += piece === all ? entries.length : countLines(piece);
      this.bytes += piece.length;
      this.#bytesInPart += piece.length;
      rest = rest.subarray(piece.length);
    }
    return fitting === all;
  }

  /** Without a summary, the file reads as cut short. Returns how many events the ring lost. */
  close(summary: object | undefined): number {
    try {
      const blocks = this.#ring?.take() ?? [];
      const overwritten = this.#ring?.overwritten ?? 0;
      if (overwritten > 0) this.#file.write(encodeEntries([loss(null, 'ring', overwritten)], 0));
      for (const block of blocks) this.#file.write(block);
      if (summary) this.#file.write(`${JSON.stringify(summary)}\n`);
      return overwritten;
    } finally {
      this.#file.close();
    }
  }

  #rotate(): void {
    const full = this.#file;
    this.#file = this.#nextPart();
    try {
      full.write(`${JSON.stringify({ end: 'rotated' })}\n`);
    } finally {
      full.close();
    }
    for (const path of this.files.splice(0, this.files.length - (this.#options.keep ?? Infinity)))
      rmSync(path, { force: true });
  }

  #nextPart(): NewFile {
    const header = { ...this.#header, part: ++this.#part, eventsBefore: this.events };
    const file = NewFile.withHead(partName(this.#first, this.#part), `${JSON.stringify(header)}\n`);
    this.files.push(file.path);
    this.#bytesInPart = 0;
    return file;
  }
}
