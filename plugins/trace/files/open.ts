// Tells a saved trace by its contents, and makes a feed of it.
import {
  MftshError,
  type SavedTrace,
  type Target,
  chunksOf,
  decoderFor,
} from '../../contract/index.js';
import type { Header } from '../capture/format.js';
import { type Entry, type Feed, notice } from '../entry.js';
import { loadStrings } from '../firmware/strings.js';
import { captureHeader, isSameCapture, readCapture } from './capture-file.js';
import { readDevlink } from './devlink-file.js';
import { decodeRing, readRingBytes } from './ring.js';
import { readTraceText } from './text-file.js';

type Kind = 'capture' | 'devlink' | 'text' | 'ring';

interface TraceFile {
  readonly path: string;
  readonly kind: Kind;
  readonly header: Header | undefined;
}

/** Within one boot the wall clock drifts from the monotonic one by far less. */
const SAME_BOOT_US = 1e6;

const SIGNS_OF_TEXT = /mlx5_fw: |fw_tracer: |^\s*\{\s*"|^\([\da-f]{8} /m;

function beginning(path: string): string {
  const [chunk = Buffer.alloc(0)] = chunksOf(path, 'the trace');
  return decoderFor(chunk).decode(chunk);
}

function examine(path: string, hasStrings: boolean): TraceFile {
  const text = beginning(path);
  // A crash can leave zeros in a text file.
  const isBinary = !SIGNS_OF_TEXT.test(text) && (hasStrings || text.includes('\0'));
  const header = !isBinary && /^\s*\{/.test(text) ? captureHeader(path) : undefined;
  if (header) return { path, kind: 'capture', header };
  if (/\.trc$/i.test(path)) {
    throw new MftshError(
      'no-public-mechanism',
      `${path} is not a capture of ours, and the vendor's .trc format is unpublished`,
      { hint: "Parse it with the vendor's mlxtrace." },
    );
  }
  if (isBinary && !hasStrings) {
    throw new MftshError(
      'bad-file',
      `${path} is not text, and a raw ring needs its string database`,
      { hint: 'Save that from the card with "itrace --save-strings FILE".' },
    );
  }
  return { path, kind: isBinary ? 'ring' : /^\s*\{/.test(text) ? 'devlink' : 'text', header };
}

/** A capture is read on into its later parts, so those are left out. */
export function traceFiles({ paths, strings }: SavedTrace): TraceFile[] {
  const files = paths.map((path) => examine(path, strings !== null));
  const isLaterPart = ({ header }: TraceFile): boolean =>
    files.some(
      (other) =>
        header && isSameCapture(header, other.header) && (other.header?.part ?? 0) < header.part,
    );
  return files.filter((file) => !isLaterPart(file));
}

const wallOffsetUs = ({ started, originUs }: Header): number =>
  Date.parse(started) * 1000 - originUs;

function* contents(
  { path, kind, header }: TraceFile,
  strings: string | null,
  first: Header | undefined,
): Generator<Entry[], void> {
  if (header) {
    const apart = wallOffsetUs(header) - wallOffsetUs(first ?? header);
    const shiftUs = Math.abs(apart) > SAME_BOOT_US ? apart : 0;
    if (shiftUs !== 0)
      yield [notice(null, `${path} is from another boot or host, and is placed by the wall clock`)];
    yield* readCapture(path, header, shiftUs);
  } else if (kind === 'ring') {
    yield* decodeRing(readRingBytes(path), loadStrings(strings ?? ''));
  } else {
    yield* kind === 'devlink' ? [readDevlink(path)] : readTraceText(path);
  }
}

export function savedFeeds(saved: SavedTrace): Feed[] {
  const files = traceFiles(saved);
  const first = files.find(({ header }) => header)?.header;
  return files.map((file) => {
    const groups = contents(file, saved.strings, first);
    const feed = {
      hasMore: true,
      restMs: 0,
      read(): Entry[] {
        const { done, value } = groups.next();
        feed.hasMore = !done;
        return value ?? [];
      },
      close: () => void groups.return(),
    };
    return feed;
  });
}

export function openTrace(
  files: string | readonly string[],
  options?: { strings?: string | undefined },
): Target {
  const savedTrace = { paths: [files].flat(), strings: options?.strings ?? null };
  if (traceFiles(savedTrace).length === 0)
    throw new MftshError('bad-argument', 'openTrace needs a file');
  return {
    name: savedTrace.paths.join(' + '),
    access: 'trace',
    identity: null,
    pciAddress: null,
    capabilities: { savedTrace },
    close: () => undefined,
  };
}
