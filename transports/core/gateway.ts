// Runs batches over any local path to CR space, and shares that path fairly with other tools.
import {
  type Batch,
  type PollStep,
  type Step,
  checkBatch,
  checkRange,
  checkValue,
  dwordsTouched,
  read,
  write,
} from './batch.js';
import { hex } from './bits.js';
import { Deadline, sleepSync } from './deadline.js';
import { MftshError, hasCode } from './errors.js';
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
  readonly #splitAfterMs: number;
  #turnBegan = 0;
  #lastUnlocked = -Infinity;
  #accesses = 0;

  /** A batch gives others a turn after `splitAfterMs`. */
  constructor(gateway: Gateway, splitAfterMs = gateway.turnMs) {
    this.#splitAfterMs = splitAfterMs;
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

  /** Asks about them all under one lock, and remembers the answers. */
  probeSpaces(spaces: readonly number[]): void {
    this.#locked(() => {
      for (const space of spaces) this.#spaces.set(space, this.#gateway.hasSpace(space));
    });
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
    if (this.#splitAfterMs === Infinity) return;
    if (performance.now() - this.#turnBegan < this.#splitAfterMs) return;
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
      this.#unlockAfterWork();
      forget(this.#holding);
      return result;
    } catch (error) {
      return releaseAfter(error, this.#holding);
    }
  }

  /** The work is done and may have taken a semaphore, so its result is kept if at all possible. */
  #unlockAfterWork(): void {
    try {
      this.#unlock();
    } catch (error) {
      if (!hasCode(error, 'io')) throw error;
      this.#gateway.abandon();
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

/** As mstflint: a lock for each block of up to `blockDwords`, and for each try of a poll. */
export class StepwiseCrSpace extends GatewayCrSpace {
  readonly #device: string;
  readonly #blockDwords: number;

  constructor(gateway: Gateway, blockDwords: number) {
    super(gateway, Infinity);
    this.#device = gateway.device;
    this.#blockDwords = blockDwords;
  }

  override run(batch: Batch): Uint32Array {
    const results = new Uint32Array(checkBatch(batch, this.addressLimit));
    let [filled, blocks] = [0, 0];
    for (const step of batch) {
      for (const block of blocksOf(step, this.#blockDwords)) {
        if (++blocks > ACCESSES_PER_CLOCK_CHECK) checkInterruption();
        const values = block.kind === 'poll' ? [this.#pollStepwise(block)] : super.run([block]);
        results.set(values, filled);
        filled += values.length;
      }
    }
    return results;
  }

  #pollStepwise(step: PollStep): number {
    const deadline = new Deadline(step.timeoutMs, LONGEST_POLL_SLEEP_MS);
    for (;;) {
      const [value = 0] = super.run([read(step.address, 1, step.space)]);
      if ((value & step.mask) >>> 0 === step.equals) return value;
      if (!deadline.wait()) throw pollTimeout(this.#device, step, value);
    }
  }
}

function* blocksOf(step: Step, most: number): Generator<Step> {
  const total = dwordsTouched(step);
  const values = step.kind === 'write' ? Uint32Array.from(step.values) : undefined;
  for (let done = 0; done < total; done += most) {
    const [address, count] = [step.address + done * 4, Math.min(most, total - done)];
    if (values) yield write(address, values.subarray(done, done + count), step.space);
    else yield step.kind === 'poll' ? step : read(address, count, step.space);
  }
}
