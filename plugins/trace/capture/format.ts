// A capture is JSON Lines. docs/tracing.md gives the format.
import * as v from 'valibot';
import type { LossCause, TraceEventKind } from '../../contract/index.js';
import { type Entry, entry } from '../entry.js';

export const FORMAT = 'mftsh-trace';
export const VERSION = 1;
export const EXTENSION = '.mftrace';

export const Header = v.looseObject({
  format: v.literal(FORMAT),
  version: v.number(),
  /** The wall clock, and the monotonic clock at that moment. Together they name the capture. */
  started: v.pipe(v.string(), v.isoTimestamp()),
  originUs: v.number(),
  devices: v.array(v.string()),
  part: v.number(),
  eventsBefore: v.number(),
});
export type Header = v.InferOutput<typeof Header>;

const KINDS: readonly unknown[] = [
  'message',
  'sample',
  'loss',
  'mark',
  'trigger',
  'notice',
] satisfies TraceEventKind[];
const CAUSES: readonly unknown[] = [
  'firmware',
  'kernel',
  'consumer',
  'deadline',
  'ring',
] satisfies LossCause[];

/** `a.mftrace`, then `a.2.mftrace`, and so on. */
export function partName(first: string, part: number): string {
  return part === 1 ? first : first.replace(/(\.[^./]*)?$/, `.${part}$1`);
}

/** Undefined if the row is no event. */
export function decodeRow(row: unknown[], originUs: number): Entry | undefined {
  const [time, kind, pciAddress, source, ticks, message, value = null, cause = null] = row;
  const isBig = typeof value === 'string' && /^\d{1,20}$/.test(value);
  const isSound =
    (time === null || typeof time === 'number') &&
    KINDS.includes(kind) &&
    (pciAddress === null || typeof pciAddress === 'string') &&
    typeof source === 'string' &&
    (ticks === null || (typeof ticks === 'string' && /^0x[\da-f]+$/i.test(ticks))) &&
    typeof message === 'string' &&
    (value === null || typeof value === 'number' || isBig) &&
    (cause === null || CAUSES.includes(cause));
  if (!isSound) return undefined;
  return entry(
    kind as TraceEventKind,
    time === null ? null : time + originUs,
    source,
    message,
    pciAddress,
    ticks,
    typeof value === 'string' ? BigInt(value) : value,
    cause as LossCause | null,
  );
}
