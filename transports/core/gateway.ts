// Runs batches over any local path to CR space, and shares that path fairly with other tools.
import { type Batch, type PollStep, checkBatch, checkRange, checkValue } from './batch.js';
import { hex } from './bits.js';
import { Deadline, sleepSync } from './deadline.js';
import { MftshError } from './errors.js';
import { type Holding, forget, hold, releaseAfter } from './holdings.js';
import { checkInterruption } from './interruption.js';
import { Space } from './spaces.js';
import type { CrSpace, Scan } from './target.js';

/** One way to reach a dword. Everything but `lock` and `abandon` needs the lock. */
export interface Gateway {
  readonly device: string;
  readonly kind: string;
  readonly addressLimit: number;
  /** How long others may be kept out. */
  readonly turnMs: number;
  lock(): void;
  unlock(): void;
  /** Unlocks if, and only if, the lock is ours. It may follow a call that was cut short. */
  abandon(): void;
  hasSpace(space: number): boolean;
  read(space: number, address: number): number;
  write(space: number, address: number, value: number): void;
  scan?(address: number, count: number): Scan;
}

/** Long enough for mstflint, which polls a held lock, to win it after a few turns. */
const PAUSE_MS = 0.25;
/** A batch with no more accesses than this, and no poll that sleeps, is never split. */
const ACCESSES_PER_CLOCK_CHECK = 32;
/** Under one lock. */
const MOST_SCANNED = 256;
const LONGEST_POLL_SLEEP_MS = 4;

export function pollTimeout(device: string, step: PollStep, lastRead: number): MftshError {
  const seen = `${hex(step.address)} still reads ${hex(lastRead, 8)}`;
  const problem = `timed out after ${step.timeoutMs} ms waiting for ${step.what} (${seen})`;
  return new MftshError('timeout', `${device}: ${problem}`, {
    hint: 'Run "mftsh doctor" to see what still answers.',
  });
}

export class GatewayCrSpace implements CrSpace {
  readonly addressLimit: number;
  readonly #gateway: Gateway;
  readonly #holding: Holding;
  readonly #spaces = new Map<number, boolean>();
  #turnBegan = 0;
  #lastUnlocked = -Infinity;
  #accesses = 0;

  constructor(gateway: Gateway) {
    this.#gateway = gateway;
    this.addressLimit = gateway.addressLimit;
    this.#holding = {
      kind: 'lock',
      what: `the ${gateway.kind} lock of ${gateway.device}`,
      release: () => gateway.abandon(),
    };
  }

  read(address: number): number {
    checkRange(address, 1, this.addressLimit);
    return this.#locked(() => this.#gateway.read(Space.cr, address));
  }

  write(address: number, value: number): void {
    checkRange(address, 1, this.addressLimit);
    checkValue(value);
    this.#locked(() => this.#gateway.write(Space.cr, address, value));
  }

  hasSpace(space: number): boolean {
    const offered = this.#spaces.get(space) ?? this.#locked(() => this.#gateway.hasSpace(space));
    this.#spaces.set(space, offered);
    return offered;
  }

  run(batch: Batch): Uint32Array {
    const results = new Uint32Array(checkBatch(batch, this.addressLimit));
    if (batch.length > 0) this.#locked(() => this.#runSteps(batch, results));
    return results;
  }

  scan(address: number, count: number): Scan {
    checkRange(address, 1, this.addressLimit);
    const gateway = this.#gateway;
    const scan = this.#locked(() => gateway.scan?.(address, Math.min(count, MOST_SCANNED)));
    if (scan) return scan;
    throw new MftshError(
      'unsupported',
      `the ${gateway.kind} of ${gateway.device} has no scan space`,
    );
  }

  #runSteps(batch: Batch, results: Uint32Array): void {
    const gateway = this.#gateway;
    let filled = 0;
    for (const step of batch) {
      const { space, address } = step;
      if (step.kind === 'poll') {
        results[filled++] = this.#poll(step);
      } else if (step.kind === 'read') {
        for (let index = 0; index < step.count; index++) {
          this.#beforeAccess();
          results[filled++] = gateway.read(space, address + index * 4);
        }
      } else {
        for (let index = 0; index < step.values.length; index++) {
          this.#beforeAccess();
          gateway.write(space, address + index * 4, step.values[index] ?? 0);
        }
      }
    }
  }

  #poll(step: PollStep): number {
    const { space, address, mask, equals, timeoutMs } = step;
    let deadline: Deadline | undefined;
    for (;;) {
      this.#beforeAccess();
      const value = this.#gateway.read(space, address);
      if ((value & mask) >>> 0 === equals) return value;
      deadline ??= new Deadline(timeoutMs, LONGEST_POLL_SLEEP_MS);
      const sleeps = deadline.willSleep;
      if (sleeps) this.#unlock();
      if (!deadline.wait()) throw pollTimeout(this.#gateway.device, step, value);
      if (sleeps) this.#lock();
    }
  }

  #beforeAccess(): void {
    if (this.#accesses++ < ACCESSES_PER_CLOCK_CHECK) return;
    this.#accesses = 1;
    if (this.#gateway.turnMs === Infinity) return;
    if (performance.now() - this.#turnBegan < this.#gateway.turnMs) return;
    this.#unlock();
    checkInterruption();
    this.#lock();
    this.#accesses = 1;
  }

  #locked<Result>(work: () => Result): Result {
    hold(this.#holding);
    try {
      this.#lock();
      const result = work();
      this.#unlock();
      forget(this.#holding);
      return result;
    } catch (error) {
      return releaseAfter(error, this.#holding);
    }
  }

  /** Back-to-back batches count as one turn, or a loop of single reads would starve other tools. */
  #lock(): void {
    const now = performance.now();
    if (now - this.#lastUnlocked >= PAUSE_MS) {
      this.#turnBegan = now;
    } else if (now - this.#turnBegan >= this.#gateway.turnMs) {
      sleepSync(PAUSE_MS);
      this.#turnBegan = performance.now();
    }
    this.#accesses = 0;
    this.#gateway.lock();
  }

  #unlock(): void {
    this.#gateway.unlock();
    this.#lastUnlocked = performance.now();
  }
}
