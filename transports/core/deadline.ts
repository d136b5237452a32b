import { checkInterruption } from './interruption.js';

const neverNotified = new Int32Array(new SharedArrayBuffer(4));

/** Most flags settle within a few bus cycles, sooner than the shortest sleep. */
const SPINS_BEFORE_SLEEP = 16;
const SHORTEST_SLEEP_MS = 0.05;

export function sleepSync(milliseconds: number): void {
  Atomics.wait(neverNotified, 0, 0, milliseconds);
}

/** A bounded wait between retries: it spins at first, then sleeps for longer and longer. */
export class Deadline {
  readonly #end: number;
  readonly #longestSleepMs: number;
  #waits = 0;

  constructor(timeoutMs: number, longestSleepMs = 1) {
    this.#end = performance.now() + timeoutMs;
    this.#longestSleepMs = longestSleepMs;
  }

  get willSleep(): boolean {
    return this.#waits >= SPINS_BEFORE_SLEEP;
  }

  /** Waits before the next try. Returns false once the time is up. */
  wait(): boolean {
    if (this.willSleep) {
      checkInterruption();
      if (performance.now() >= this.#end) return false;
      const backoff = SHORTEST_SLEEP_MS * 2 ** (this.#waits - SPINS_BEFORE_SLEEP);
      sleepSync(Math.min(backoff, this.#longestSleepMs));
    }
    this.#waits++;
    return true;
  }
}

/** How long to wait for a lock that another tool holds. mstflint gives up after about as long. */
export const LOCK_TIMEOUT_MS = 2500;
