// The firmware tracer together with the driver that turns its events into tracepoint text.
// The line format is that of Linux mlx5/core/diag/fw_tracer_tracepoint.h; the messages are ours.
import { hex } from '../../core/bits.js';
import { hasTracepoint, traceClasses } from '../../core/trace-classes.js';
import type { CardParts } from './parts.js';

const Level = { info: 1, warning: 2 };
const TICKS_PER_MS = 156_250;
const REPORT_PERIOD_MS = 500;
const FIRST_EVENT_ID = 0xb0;
const EVENT_IDS = 11;

export class Tracer {
  mask = 0;
  level = 0;
  readonly #parts: CardParts;
  readonly #listeners = new Set<(line: string) => void>();
  #lastReport = -Infinity;

  constructor(parts: CardParts) {
    this.#parts = parts;
  }

  listen(listener: (line: string) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Does what firmware would have done since the last call. */
  catchUp(): void {
    if (performance.now() - this.#lastReport < REPORT_PERIOD_MS) return;
    this.#lastReport = performance.now();
    const report = (): string => `simulated thermal report: asic ${this.#parts.spec.celsius} C`;
    this.log('MANAGEMENT', report, Level.warning);
  }

  /** Warnings and errors ignore the class mask, as has been seen on a real card. */
  log(className: string, message: () => string, level = Level.info): void {
    if (this.#listeners.size === 0 || level < this.level) return;
    const { board, spec } = this.#parts;
    if (!hasTracepoint(spec.chip) || spec.recovery || spec.faults.has('dead-firmware')) return;
    const bit = traceClasses(spec.chip).indexOf(className);
    if (level < Level.warning && !((this.mask >>> bit) & 1)) return;
    const now = performance.now();
    const prefix = `     kworker/u4:0-8       [000] ..... ${(now / 1000).toFixed(6).padStart(12)}`;
    const ticks = hex(Math.floor(now * TICKS_PER_MS));
    const eventId = hex(FIRST_EVENT_ID + (bit % EVENT_IDS));
    const line = `${prefix}: mlx5_fw: ${board.pciAddress} [${ticks}] 0 [${eventId}] ${message()}\n`;
    for (const listener of this.#listeners) listener(line);
  }
}
