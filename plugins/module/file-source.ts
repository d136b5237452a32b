// Saved module memory. A linear image is the lower half, then each upper page in turn; for an SFP,
// it is 256 bytes of each address. That is what ethtool and the optoe driver give.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { MODULE_MEMORY, MftshError, hex, readUserFile, readUserText } from '../contract/index.js';
import { MOST_MODULE_BYTES, parseHexDump } from './hex-dump.js';
import type { ModuleSource } from './report.js';

const { pageBytes } = MODULE_MEMORY;
const MOST_FILE_BYTES = 1 << 20;
const WHAT = 'the module dump';
const SFP_DIAGNOSTICS = 2;

/** By their order in a linear image. */
type SavedHalves = Map<number, Buffer>;

function refuse(path: string, problem: string): never {
  throw new MftshError('bad-file', `${path} ${problem}`);
}

function fromFolder(folder: string): SavedHalves {
  const halves: SavedHalves = new Map();
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const [name, page] = /^(?:lower|page([\da-f]{2}))\.bin$/i.exec(entry.name) ?? [];
    if (name === undefined) continue;
    const path = join(folder, name);
    // A link could lead a script out of the folders that it may read.
    if (!entry.isFile()) refuse(path, 'is not a regular file');
    const bytes = readUserFile(path, WHAT, MOST_FILE_BYTES);
    if (bytes.length !== pageBytes) refuse(path, `has ${bytes.length} bytes, not ${pageBytes}`);
    halves.set(page === undefined ? 0 : 1 + parseInt(page, 16), bytes);
  }
  return halves.has(0) ? halves : refuse(folder, 'is a folder with no lower.bin');
}

function fromBinary(path: string, bytes: Buffer): SavedHalves {
  if (bytes.length % pageBytes !== 0 || bytes.length > MOST_MODULE_BYTES) {
    refuse(path, `has ${bytes.length} bytes, and module memory is 1 to 257 pages of ${pageBytes}`);
  }
  const half = (_: unknown, index: number): [number, Buffer] => [
    index,
    bytes.subarray(index * pageBytes, (index + 1) * pageBytes),
  ];
  return new Map(Array.from({ length: bytes.length / pageBytes }, half));
}

function fromText(path: string, text: string): SavedHalves {
  const image = parseHexDump(path, text);
  const indexes = new Set([...image.keys()].map((offset) => Math.floor(offset / pageBytes)));
  const byteAt = (offset: number): number =>
    image.get(offset) ?? refuse(path, `is cut short: it lacks byte ${hex(offset)}, inside a page`);
  const half = (index: number): Buffer =>
    Buffer.from(Array.from({ length: pageBytes }, (_, at) => byteAt(index * pageBytes + at)));
  return new Map([...indexes].map((index) => [index, half(index)]));
}

function load(path: string): SavedHalves {
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) return fromFolder(path);
  const bytes = readUserFile(path, WHAT, MOST_FILE_BYTES);
  // As pasted from a terminal or a web page.
  const text = stripVTControlCharacters(readUserText(path, WHAT, MOST_FILE_BYTES)).replaceAll(
    '\xa0',
    ' ',
  );
  // Module memory always has control codes among its first bytes.
  const isText = !/[^\P{Cc}\t\n]/u.test(text.slice(0, pageBytes)) && /[\da-f]/i.test(text);
  return isText ? fromText(path, text) : fromBinary(path, bytes);
}

export function fileSource(path: string): ModuleSource {
  const halves = load(path);
  const lower = halves.get(0) ?? refuse(path, "lacks the module's first 128 bytes");
  return {
    lower: () => lower,
    upper: (page) => halves.get(1 + page),
    diagnostics: () => halves.get(SFP_DIAGNOSTICS),
  };
}
