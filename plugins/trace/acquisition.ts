// One run of a trace: its feeds, merged and gated. Streams, captures and exports all pump one.
import { MftshError, type TaskContext } from '../contract/index.js';
import { type Entry, type Feed, entry, hostTimeUs } from './entry.js';
import { savedFeeds } from './files/open.js';
import { firmwareFeed } from './firmware/feed.js';
import { type Ending, Gate } from './gate.js';
import { Merger } from './merge.js';
import type { TraceOptions } from './options.js';
import { type Plan, planOf } from './sampler/plan.js';
import { Sampler, type SamplerReport } from './sampler/sampler.js';

export type Tool = 'trace' | 'hwtrace';

const LIVE_ONLY = ['mask', 'level', 'sources', 'preset', 'config', 'period', 'cards'] as const;
/** Enough to empty a kernel buffer, and an end even if the times of its lines are wrong. */
const LAST_READS = 256;

const running = new Set<Acquisition>();

/** Returns how many streams and captures took the mark. */
export function markAll(device: string, text: string): number {
  const takers = [...running].filter(({ devices }) => devices.includes(device));
  for (const each of takers) each.add(entry('mark', hostTimeUs(), 'mark', text));
  return takers.length;
}

export class Acquisition {
  readonly gate: Gate;
  readonly isSaved: boolean;
  readonly devices: readonly string[];
  readonly plan: Plan | undefined;
  readonly #feeds: Feed[] = [];
  readonly #sampler: Sampler | undefined;
  readonly #merger: Merger;
  readonly #options: TraceOptions;
  readonly #added: Entry[] = [];
  #lastHeardUs = hostTimeUs();
  #leftMs = Infinity;

  constructor(context: TaskContext, tool: Tool, given: TraceOptions) {
    this.isSaved = context.offers('savedTrace');
    const misplaced = this.isSaved ? LIVE_ONLY.find((key) => given[key] !== undefined) : undefined;
    if (misplaced)
      throw new MftshError('bad-argument', `${misplaced} is for a card, and this is a saved trace`);
    const cards = [context, ...(given.cards ?? []).map((device) => context.on(device))];
    this.devices = cards.map(({ device }) => device.name);
    if (new Set(this.devices).size < cards.length)
      throw new MftshError('bad-argument', 'a card is given twice');
    this.plan = this.isSaved ? undefined : planOf(given, tool === 'hwtrace');
    this.#options = { ...given, ...this.plan?.gate };
    this.gate = new Gate(this.#options);
    if (
      this.#options.start === undefined &&
      (this.#options.before ?? this.#options.timeout) !== undefined
    ) {
      throw new MftshError('bad-argument', 'before and timeout need a start trigger');
    }
    try {
      if (this.isSaved) this.#feeds.push(...savedFeeds(context.need('savedTrace')));
      this.#sampler = this.plan?.samples ? new Sampler(cards, this.plan) : undefined;
      if (this.#sampler) this.#feeds.push(this.#sampler);
      if (tool === 'trace' && !this.isSaved)
        for (const card of cards) this.#feeds.push(firmwareFeed(card, given));
    } catch (error) {
      this.close();
      throw error;
    }
    const added: Feed = {
      read: () => this.#added.splice(0),
      hasMore: false,
      restMs: Infinity,
      close: () => undefined,
    };
    this.#merger = new Merger([...this.#feeds, added]);
    if (this.isSaved) return;
    this.#leftMs = this.gate.atTime(hostTimeUs()) / 1000;
    running.add(this);
  }

  get restMs(): number {
    return Math.max(0, Math.min(this.#merger.restMs, this.#leftMs));
  }

  get samplerReport(): SamplerReport | null {
    return this.#sampler?.report() ?? null;
  }

  add(each: Entry): void {
    this.#added.push(each);
  }

  end(ending: Ending): void {
    this.gate.ending ??= ending;
  }

  pump(budgetMs: number): Entry[] {
    const { gate } = this;
    if (this.isSaved) {
      const kept = this.#pass(this.#merger.read(0));
      if (!this.#merger.hasMore) this.end('end of file');
      return kept;
    }
    const kept = this.#pass(this.#merger.read(Math.min(budgetMs, this.#leftMs)));
    const nowUs = hostTimeUs();
    if (kept.length > 0) this.#lastHeardUs = nowUs;
    if (nowUs - this.#lastHeardUs >= (this.#options.idle ?? Infinity) * 1e6) this.end('silence');
    this.#leftMs = gate.atTime(nowUs) / 1000;
    return kept;
  }

  /** What has happened already and is not yet read. It makes no device access. */
  *drain(): Generator<Entry[], void> {
    if (this.isSaved || this.gate.ending) return;
    this.#sampler?.close();
    const stoppedUs = hostTimeUs();
    for (let reads = 0; reads < LAST_READS; reads++) {
      const entries = this.#merger.read(0);
      // A flood never runs dry, and a signal leaves only seconds to put the mask back.
      const isPast = (entries.at(-1)?.timeUs ?? 0) > stoppedUs;
      yield this.#pass(entries);
      if (isPast || !this.#merger.hasMore) break;
    }
    yield this.#pass(this.#merger.flush());
  }

  /** Closes every feed, even if one fails. */
  close(): void {
    running.delete(this);
    const feed = this.#feeds.pop();
    if (!feed) return;
    try {
      feed.close();
    } finally {
      this.close();
    }
  }

  #pass(entries: Entry[]): Entry[] {
    const irisc = this.#options.irisc?.toLowerCase();
    const isChosen = ({ kind, source, cause }: Entry): boolean =>
      kind !== 'message' || cause !== null || source.toLowerCase() === irisc;
    return this.gate.pass(irisc === undefined ? entries : entries.filter(isChosen), this.isSaved);
  }
}
