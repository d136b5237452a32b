// The firmware tracer: which messages it emits, and when. A driver turns them into text.
import { hasTracepoint, traceClasses } from '../../core/trace-classes.js';
import type { CardParts } from './parts.js';
import { HOUSEKEEPING, Message, TraceLevel, type TraceString } from './trace-strings.js';

export const TICKS_PER_SECOND = 156_250_000;
/** Longer than the silence that ends an itrace. */
const HOUSEKEEPING_MS = 1000;
const FLOOD_EVENTS_PER_MS = 50;
const LOSS_PERIOD = 3;
export const EVENT_IDS = { first: 0xb0, count: 11 };

export interface TracerEvent {
  readonly pciAddress: string;
  /** On the host's monotonic clock. */
  readonly seconds: number;
  /** Whether events were lost just before this one. */
  readonly lost: boolean;
  readonly eventId: number;
  readonly string: TraceString;
  readonly parameters: readonly number[];
}

export class Tracer {
  mask = 0;
  level = 0;
  readonly #parts: CardParts;
  readonly #listeners = new Set<(event: TracerEvent) => void>();
  #lastHousekeeping = -Infinity;
  #lastFlood = 0;
  #rounds = 0;
  #events = 0;

  constructor(parts: CardParts) {
    this.#parts = parts;
  }

  listen(listener: (event: TracerEvent) => void): () => void {
    if (this.#listeners.size === 0) {
      this.#lastHousekeeping = -Infinity;
      this.#lastFlood = Math.floor(performance.now());
    }
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** No source says whether a mask outlives the driver, so here it does not. */
  restart(): void {
    this.mask = this.level = 0;
  }

  /** Does what firmware would have done since the last call. */
  catchUp(): void {
    const { celsius, faults } = this.#parts.spec;
    const now = Math.floor(performance.now());
    if (faults.has('trace-flood')) {
      const due = Math.min(now - this.#lastFlood, HOUSEKEEPING_MS) * FLOOD_EVENTS_PER_MS;
      for (let n = 0; n < due; n++) this.log(Message.doorbell, this.#events + 1);
      this.#lastFlood = now;
    }
    if (now - this.#lastHousekeeping < HOUSEKEEPING_MS) return;
    this.#lastHousekeeping = now;
    this.#rounds++;
    this.log(Message.thermalReport, celsius);
    for (const string of HOUSEKEEPING) this.log(string, this.#rounds);
  }

  /** Warnings and errors ignore the class mask, as has been seen on a real card. */
  log(string: TraceString, ...parameters: number[]): void {
    if (this.#listeners.size === 0 || string.level < this.level) return;
    const { board, spec } = this.#parts;
    if (!hasTracepoint(spec.chip) || spec.recovery || spec.faults.has('dead-firmware')) return;
    const bit = traceClasses(spec.chip).indexOf(string.className);
    if (string.level < TraceLevel.warning && !((this.mask >>> bit) & 1)) return;
    const event = {
      pciAddress: board.pciAddress,
      seconds: Number(process.hrtime.bigint() / 1000n) / 1e6,
      lost: ++this.#events % LOSS_PERIOD === 0 && spec.faults.has('trace-loss'),
      eventId: EVENT_IDS.first + (bit % EVENT_IDS.count),
      string,
      parameters,
    };
    for (const listener of this.#listeners) listener(event);
  }
}
