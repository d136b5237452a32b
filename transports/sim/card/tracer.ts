// The firmware tracer together with the driver that turns its events into tracepoint text.
// The line format is that of Linux mlx5/core/diag/fw_tracer_tracepoint.h; the messages are ours.
import { hex } from '../../core/bits.js';
import { hasTracepoint, traceClasses } from '../../core/trace-classes.js';
import type { CardParts } from './parts.js';

const Level = { debug: 0, info: 1, warning: 2 };
const TICKS_PER_SECOND = 156_250_000;
/** Longer than the silence that ends an itrace. */
const HOUSEKEEPING_MS = 1000;
const FLOOD_EVENTS_PER_MS = 50;
const LOSS_PERIOD = 3;
export const EVENT_IDS = { first: 0xb0, count: 11 };

/** What firmware says by itself each second. `%d` is how often it has done so. */
export const HOUSEKEEPING: [className: string, format: string, level: number][] = [
  ['CMD_IF', 'cmd_if: queue idle, %d doorbells served', Level.debug],
  ['PHY_MANAGER', 'phy_manager: port 1 link up, poll %d', Level.info],
  ['PHY_MANAGER', 'phy_manager: port 2 link up, poll %d', Level.info],
  ['PWR', 'pwr: budget check %d passed', Level.info],
  ['ICM', 'icm: free list walked, pass %d', Level.debug],
  ['PCI', 'pci: link steady, check %d', Level.debug],
];

export class Tracer {
  mask = 0;
  level = 0;
  readonly #parts: CardParts;
  readonly #listeners = new Set<(line: string) => void>();
  #lastHousekeeping = -Infinity;
  #lastFlood = 0;
  #rounds = 0;
  #events = 0;

  constructor(parts: CardParts) {
    this.#parts = parts;
  }

  listen(listener: (line: string) => void): () => void {
    if (this.#listeners.size === 0) {
      this.#lastHousekeeping = -Infinity;
      this.#lastFlood = Math.floor(performance.now());
    }
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Does what firmware would have done since the last call. */
  catchUp(): void {
    const { celsius, faults } = this.#parts.spec;
    const now = Math.floor(performance.now());
    if (faults.has('trace-flood')) {
      const due = Math.min(now - this.#lastFlood, HOUSEKEEPING_MS) * FLOOD_EVENTS_PER_MS;
      for (let n = 0; n < due; n++)
        this.log('CMD_IF', () => `cmd_if: doorbell ${this.#events}`, Level.warning);
      this.#lastFlood = now;
    }
    if (now - this.#lastHousekeeping < HOUSEKEEPING_MS) return;
    this.#lastHousekeeping = now;
    const round = String(++this.#rounds);
    this.log('MANAGEMENT', () => `simulated thermal report: asic ${celsius} C`, Level.warning);
    for (const [name, format, level] of HOUSEKEEPING)
      this.log(name, () => format.replace('%d', round), level);
  }

  /** Warnings and errors ignore the class mask, as has been seen on a real card. */
  log(className: string, message: () => string, level = Level.info): void {
    if (this.#listeners.size === 0 || level < this.level) return;
    const { board, spec } = this.#parts;
    if (!hasTracepoint(spec.chip) || spec.recovery || spec.faults.has('dead-firmware')) return;
    const bit = traceClasses(spec.chip).indexOf(className);
    if (level < Level.warning && !((this.mask >>> bit) & 1)) return;
    const seconds = Number(process.hrtime.bigint() / 1000n) / 1e6;
    const prefix = `     kworker/u4:0-8       [000] ..... ${seconds.toFixed(6).padStart(12)}`;
    const ticks = hex(Math.floor(seconds * TICKS_PER_SECOND));
    const lost = Number(++this.#events % LOSS_PERIOD === 0 && spec.faults.has('trace-loss'));
    const eventId = hex(EVENT_IDS.first + (bit % EVENT_IDS.count));
    const line = `${prefix}: mlx5_fw: ${board.pciAddress} [${ticks}] ${lost} [${eventId}] ${message()}\n`;
    for (const listener of this.#listeners) listener(line);
  }
}
