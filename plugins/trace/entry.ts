// An event on its way through a feed, a gate and a sink. It is cheaper to make than a TraceEvent.
import type { LossCause, TraceEvent, TraceEventKind } from '../contract/index.js';

export interface Entry {
  readonly kind: TraceEventKind;
  /** Microseconds on the host's monotonic clock. */
  timeUs: number | null;
  readonly pciAddress: string | null;
  readonly source: string;
  /** The device's clock, in hex. Most events are written out again without its value being needed. */
  readonly ticks: string | null;
  message: string;
  value: number | bigint | null;
  readonly cause: LossCause | null;
}

export interface Feed {
  /** What has arrived. A sampler may keep at it for `budgetMs`; nothing else waits. */
  read(budgetMs: number): Entry[];
  /** Whether another read would give more at once. */
  readonly hasMore: boolean;
  /** How long it can be left alone. */
  readonly restMs: number;
  close(): void;
}

export const POLL_MS = 20;

const CLOCK_OFFSET_US = Number(process.hrtime.bigint() / 1000n) - performance.now() * 1000;

export const hostTimeUs = (milliseconds = performance.now()): number =>
  Math.round(CLOCK_OFFSET_US + milliseconds * 1000);

/** Every entry is made here, so that all have one shape. */
export function entry(
  kind: TraceEventKind,
  timeUs: number | null,
  source: string,
  message: string,
  pciAddress: string | null = null,
  ticks: string | null = null,
  value: Entry['value'] = null,
  cause: LossCause | null = null,
): Entry {
  return { kind, timeUs, pciAddress, source, ticks, message, value, cause };
}

export const notice = (timeUs: number | null, message: string): Entry =>
  entry('notice', timeUs, 'mftsh', message);

const LOSSES: Record<LossCause, string> = {
  firmware: 'events were lost in firmware',
  kernel: "events were lost in the kernel's trace buffer",
  consumer: 'events were lost because their reader was too slow',
  deadline: 'samples were missed',
  ring: 'earlier events were overwritten',
};

export function loss(
  timeUs: number | null,
  cause: LossCause,
  count: number | null,
  pciAddress: string | null = null,
): Entry {
  return entry(
    'loss',
    timeUs,
    cause,
    `${count === null ? '' : `${count} `}${LOSSES[cause]}`,
    pciAddress,
    null,
    count,
    cause,
  );
}

/** For a loss that is still being counted. */
export function addToLoss(counted: Entry, more: number): void {
  const { message, value } = loss(null, counted.cause ?? 'consumer', Number(counted.value) + more);
  Object.assign(counted, { message, value });
}

export function toEvent({
  kind,
  timeUs,
  pciAddress,
  source,
  ticks,
  message,
  value,
  cause,
}: Entry): TraceEvent {
  const timestamp = ticks === null ? null : BigInt(ticks);
  const time = timeUs === null ? null : timeUs / 1e6;
  return { timestamp, source, message, lost: cause !== null, cause, kind, time, value, pciAddress };
}
