// Reads its sources on a fixed grid of deadlines. A change is an event, and so is a missed deadline.
import { createHistogram } from 'node:perf_hooks';
import { type Context, hexDword, sleepSync } from '../../contract/index.js';
import { type Entry, type Feed, addToLoss, entry, hostTimeUs, loss } from '../entry.js';
import type { Plan } from './plan.js';
import { presetSources } from './presets.js';
import { type Probe, ProbeMaker } from './probes.js';

export interface SamplerReport {
  readonly periodUs: number;
  readonly samples: number;
  readonly missed: number;
  readonly rateHz: number;
  /** How long after its deadline a sample was taken. */
  readonly jitterMedianUs: number;
  readonly jitterP99Us: number;
  readonly jitterMaxUs: number;
}

interface Channel {
  readonly name: string;
  readonly pciAddress: string | null;
  readonly probe: Probe;
  readonly periodMs: number;
  dueMs: number;
  last: Entry['value'] | undefined;
}

const DEFAULT_PERIOD = { firmware: 0.1, cr: 0.001 };
/** Timers are good to about a millisecond, so a shorter period is kept by staying on the thread. */
const TIMER_PERIOD_MS = 5;
const SPIN_MS = 0.2;
const MOST_POPS = 256;

function channelsOf(context: Context, { preset, sources }: Plan): Channel[] {
  const maker = new ProbeMaker(context);
  const byName = new Map(
    [
      ...sources,
      ...presetSources(context, preset).filter(
        ({ name }) => !sources.some((each) => each.name === name),
      ),
    ].map((source) => [source.name, source]),
  );
  return [...byName.values()].map((source) => {
    const probe = maker.make(source);
    // A wrong source is refused before anything starts.
    probe.value(-1);
    return {
      name: source.name,
      pciAddress: context.device.info.pciAddress,
      probe,
      periodMs: (source.period ?? 0) * 1000,
      dueMs: 0,
      last: undefined,
    };
  });
}

export class Sampler implements Feed {
  readonly hasMore = false;
  readonly #channels: Channel[];
  readonly #periodMs: number;
  readonly #lateness = createHistogram();
  /** It outlives a read that throws. */
  #entries: Entry[] = [];
  #missing: Entry | undefined;
  #firstMs: number | undefined;
  #slot = 0;
  #samples = 0;
  #closed = false;

  constructor(cards: readonly Context[], plan: Plan) {
    this.#channels = cards.flatMap((context) => channelsOf(context, plan));
    const isSlow =
      this.#channels.some(({ probe, periodMs }) => probe.asksFirmware && periodMs === 0) ||
      this.#channels.every(({ probe }) => probe.asksFirmware);
    this.#periodMs = (plan.period ?? DEFAULT_PERIOD[isSlow ? 'firmware' : 'cr']) * 1000;
  }

  get restMs(): number {
    return this.#periodMs < TIMER_PERIOD_MS
      ? 0
      : Math.ceil(Math.max(0, this.#dueMs - performance.now()));
  }

  get #dueMs(): number {
    return (this.#firstMs ?? -Infinity) + this.#slot * this.#periodMs;
  }

  read(budgetMs: number): Entry[] {
    const end = performance.now() + (this.#periodMs < TIMER_PERIOD_MS ? budgetMs : 0);
    for (let now = performance.now(); !this.#closed; now = performance.now()) {
      const early = this.#dueMs - now;
      if (early <= 0) this.#sample(now);
      else if (now + early > end) break;
      else if (early > SPIN_MS * 2) sleepSync(early - SPIN_MS);
      // Ending on a sample leaves the caller a whole period.
      if (early <= 0 && now + this.#periodMs > end) break;
    }
    const entries = this.#entries;
    [this.#entries, this.#missing] = [[], undefined];
    return entries;
  }

  close(): void {
    this.#closed = true;
  }

  report(): SamplerReport {
    const microseconds = (nanoseconds: number): number =>
      this.#samples === 0 ? 0 : Math.round(nanoseconds / 100) / 10;
    return {
      periodUs: Math.round(this.#periodMs * 1e6) / 1000,
      samples: this.#samples,
      missed: this.#slot - this.#samples,
      rateHz: Math.round((this.#samples / (this.#slot || 1) / this.#periodMs) * 1e6) / 1000,
      jitterMedianUs: microseconds(this.#lateness.percentile(50)),
      jitterP99Us: microseconds(this.#lateness.percentile(99)),
      jitterMaxUs: microseconds(this.#lateness.max),
    };
  }

  #sample(now: number): void {
    this.#firstMs ??= now;
    const late = now - this.#dueMs;
    const missed = Math.floor(late / this.#periodMs);
    this.#lateness.record(Math.ceil(late * 1e6) + 1);
    this.#slot += missed + 1;
    this.#samples++;
    // One event for each read, or a period that cannot be kept would bury the samples.
    if (missed > 0 && this.#missing) addToLoss(this.#missing, missed);
    else if (missed > 0)
      this.#entries.push((this.#missing = loss(hostTimeUs(now), 'deadline', missed)));

    for (const channel of this.#channels) {
      if (now < channel.dueMs) continue;
      channel.dueMs = now + channel.periodMs - this.#periodMs / 2;
      const { name, pciAddress, probe } = channel;
      const value = probe.value(this.#slot);
      if (probe.pop) this.#drain(channel, value);
      else if (value !== channel.last)
        this.#entries.push(
          entry('sample', hostTimeUs(), name, String(value), pciAddress, null, value),
        );
      channel.last = value;
    }
  }

  #drain({ name, pciAddress, probe }: Channel, status: Entry['value']): void {
    for (let pops = 0; status !== 0 && pops < MOST_POPS; pops++, status = probe.value(this.#slot)) {
      const record = probe.pop?.() ?? [];
      this.#entries.push(
        entry(
          'sample',
          hostTimeUs(),
          name,
          record.map(hexDword).join(' '),
          pciAddress,
          null,
          record[0] ?? null,
        ),
      );
    }
  }
}
