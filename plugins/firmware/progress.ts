import type { TaskContext } from '../contract/index.js';

/** Returns what to await after each piece of a phase, with that piece's size. */
export function meter(
  context: TaskContext,
  phase: string,
  total: number,
): (bytes: number) => Promise<void> {
  let done = 0;
  return (bytes) =>
    context.checkpoint({ phase, done: Math.min(total, (done += bytes)), total, unit: 'bytes' });
}
