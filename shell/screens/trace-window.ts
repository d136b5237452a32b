// The part of a trace that the viewer holds. Its size is bounded, however long the trace is.
import type { TraceEvent } from '../../plugins/contract/index.js';

export interface Row {
  /** Its place among all rows, those that have left the window included. */
  readonly number: number;
  readonly event: TraceEvent;
  repeats: number;
}

const MOST_ROWS = 20_000;
const MOST_SERIES = 64;
const HISTORY = 240;

export function mentions({ message, source }: TraceEvent, text: string): boolean {
  const fold = text === text.toLowerCase() ? (each: string): string => each.toLowerCase() : String;
  return fold(message).includes(text) || fold(source).includes(text);
}

const repeats = (one: TraceEvent, other: TraceEvent): boolean =>
  one.message === other.message &&
  one.source === other.source &&
  one.pciAddress === other.pciAddress &&
  !other.lost;

/** A message is a slice, which would keep a whole chunk of folded repeats alive. */
const withOwnText = (event: TraceEvent): TraceEvent =>
  Object.assign(event, { message: ` ${event.message}`.slice(1) });

export class TraceWindow {
  rows: Row[] = [];
  events = 0;
  losses = 0;
  /** The latest values of each sampled source. */
  readonly series = new Map<string, number[]>();
  /** Whether rows have left it. */
  hasSlid = false;
  /** The last row made, even if it was not kept. */
  latest: Row | undefined;
  readonly #keeps: (event: TraceEvent) => boolean;

  constructor(keeps: (event: TraceEvent) => boolean) {
    this.#keeps = keeps;
  }

  add(event: TraceEvent): void {
    this.events++;
    if (event.lost) this.losses++;
    if (event.kind === 'sample' && event.value !== null) this.#plot(event);
    if (this.latest && repeats(this.latest.event, event)) {
      this.latest.repeats++;
      return;
    }
    this.latest = { number: (this.latest?.number ?? -1) + 1, event, repeats: 1 };
    if (!this.#keeps(withOwnText(event))) return;
    // In large steps, since each costs a copy.
    if (this.rows.push(this.latest) <= MOST_ROWS * 1.25) return;
    this.rows = this.rows.slice(-MOST_ROWS);
    this.hasSlid = true;
  }

  #plot({ pciAddress, source, value }: TraceEvent): void {
    const key = `${pciAddress?.replace(/^0000:/, '') ?? ''} ${source}`.trim();
    if (!this.series.has(key) && this.series.size < MOST_SERIES) this.series.set(key, []);
    const values = this.series.get(key) ?? [];
    if (values.push(Number(value)) > HISTORY * 2) values.splice(0, HISTORY);
  }
}
