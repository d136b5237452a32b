import { setTimeout } from 'node:timers/promises';

/** About 24 days. Node fires a longer timer at once. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Waits any time, however long. Rejects when `signal` aborts. */
export async function delay(milliseconds: number, signal?: AbortSignal): Promise<void> {
  let left = milliseconds;
  do {
    await setTimeout(Math.min(left, LONGEST_TIMER_MS), null, { signal });
    left -= LONGEST_TIMER_MS;
  } while (left > 0);
}
