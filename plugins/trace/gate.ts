// Decides which events are kept: filters, triggers and limits, as in a logic analyser.
import { type Condition, parseCondition, parseFilter } from './conditions.js';
import { type Entry, entry, loss } from './entry.js';
import type { GateOptions } from './options.js';

export type Ending =
  | 'stop trigger'
  | 'count'
  | 'time'
  | 'no trigger'
  | 'silence'
  | 'end of file'
  | 'size'
  | 'stopped'
  | 'interrupted'
  | 'error';

export class Gate {
  readonly start: Condition | undefined;
  readonly stop: Condition | undefined;
  ending: Ending | undefined;
  isOpen: boolean;
  /** Whether the start trigger, or without one the stop trigger, has fired. */
  triggered = false;
  readonly #options: GateOptions;
  readonly #filter: ((entry: Entry) => boolean) | undefined;
  /** A ring of the events before the trigger. */
  readonly #earlier: Entry[] = [];
  #earlierCount = 0;
  /** The last sample of each source to have left that ring, so that every value is known. */
  readonly #baseline = new Map<string, Entry>();
  #counted = 0;
  #sinceUs: number | undefined;

  constructor(options: GateOptions) {
    this.#options = options;
    this.start = options.start === undefined ? undefined : parseCondition(options.start);
    this.stop = options.stop === undefined ? undefined : parseCondition(options.stop);
    this.#filter = options.filter === undefined ? undefined : parseFilter(options.filter);
    this.isOpen = !this.start;
  }

  /** Ends the gate if its time is up, and returns how many microseconds are left. */
  atTime(nowUs: number): number {
    const { seconds = Infinity, timeout = Infinity } = this.#options;
    const left = (this.#sinceUs ??= nowUs) + (this.isOpen ? seconds : timeout) * 1e6 - nowUs;
    if (left <= 0) this.ending ??= this.isOpen ? 'time' : 'no trigger';
    return left;
  }

  /** A saved trace has only its events to tell the time by. */
  pass(entries: readonly Entry[], isSaved: boolean): Entry[] {
    const kept: Entry[] = [];
    for (const each of entries) {
      if (isSaved && each.timeUs !== null) this.atTime(each.timeUs);
      if (this.ending) break;
      // Triggers see what the filter hides.
      const stops = this.stop?.holds(each) && this.isOpen;
      const starts = !this.isOpen && this.start?.holds(each);
      if (starts) this.#open(kept, isSaved ? each.timeUs : null);
      const shown = stops || starts ? each : this.#filtered(each);
      if (shown && !this.isOpen) this.#remember(shown);
      else if (shown) this.#keep(kept, shown);
      if (!starts && !stops) continue;
      const text = starts ? `start: ${this.start?.text ?? ''}` : `stop: ${this.stop?.text ?? ''}`;
      kept.push(entry('trigger', each.timeUs, 'trigger', text, each.pciAddress));
      this.triggered = true;
      if (stops) this.ending = 'stop trigger';
    }
    return kept;
  }

  /** No filter hides a loss, a mark or a notice. */
  #filtered(each: Entry): Entry | undefined {
    if (!this.#filter || (each.kind !== 'message' && each.kind !== 'sample')) return each;
    if (!this.#filter(each))
      return each.cause ? loss(each.timeUs, each.cause, null, each.pciAddress) : undefined;
    // Its message is a slice, which would keep a whole chunk of rejected text alive.
    each.message = ` ${each.message}`.slice(1);
    return each;
  }

  #keep(kept: Entry[], each: Entry): void {
    kept.push(each);
    const counts = each.kind === 'message' || each.kind === 'sample';
    if (counts && ++this.#counted === this.#options.count) this.ending = 'count';
  }

  #remember(each: Entry): void {
    const { before = 0 } = this.#options;
    const slot = this.#earlierCount++ % (before || 1);
    const leaving = before === 0 ? each : this.#earlier[slot];
    if (before > 0) this.#earlier[slot] = each;
    if (leaving?.kind !== 'sample') return;
    const key = `${leaving.pciAddress ?? ''} ${leaving.source}`;
    this.#baseline.delete(key);
    this.#baseline.set(key, leaving);
  }

  #open(kept: Entry[], timeUs: number | null): void {
    const oldest = this.#earlierCount % (this.#earlier.length || 1);
    for (const part of [
      this.#baseline.values(),
      this.#earlier.slice(oldest),
      this.#earlier.slice(0, oldest),
    ]) {
      for (const each of part) kept.push(each);
    }
    this.#earlier.length = 0;
    this.isOpen = true;
    this.#sinceUs = timeUs ?? undefined;
  }
}
