// A batch is plain data, so that a transport can run it, ship it or record it whole.
import { hex, isDword } from './bits.js';
import { MftshError } from './errors.js';
import { Space } from './spaces.js';

interface Place {
  readonly space: number;
  readonly address: number;
}

export interface ReadStep extends Place {
  readonly kind: 'read';
  readonly count: number;
}

export interface WriteStep extends Place {
  readonly kind: 'write';
  readonly values: ArrayLike<number>;
}

export interface Condition {
  readonly mask: number;
  readonly equals: number;
  readonly timeoutMs: number;
  /** What is being waited for, to complete "timed out waiting for ...". */
  readonly what: string;
}

/** Reads until the masked bits match, and yields the last value read. */
export interface PollStep extends Place, Condition {
  readonly kind: 'poll';
}

export type Step = ReadStep | WriteStep | PollStep;
export type Batch = readonly Step[];

/** 4 MiB of results. Longer work is a series of batches. */
export const MAX_BATCH_DWORDS = 1 << 20;

export function read(address: number, count = 1, space: number = Space.cr): ReadStep {
  return { kind: 'read', space, address, count };
}

export function write(
  address: number,
  values: number | ArrayLike<number>,
  space: number = Space.cr,
): WriteStep {
  return { kind: 'write', space, address, values: typeof values === 'number' ? [values] : values };
}

export function poll(address: number, condition: Condition, space: number = Space.cr): PollStep {
  return { kind: 'poll', space, address, ...condition };
}

export function dwordsTouched(step: Step): number {
  if (step.kind === 'poll') return 1;
  return step.kind === 'read' ? step.count : step.values.length;
}

export function checkRange(address: number, dwords: number, limit: number): void {
  if (!isDword(address) || address % 4 !== 0) {
    throw new MftshError('bad-argument', `${String(address)} is not an aligned dword address`);
  }
  if (address + dwords * 4 > limit) {
    const place = dwords > 1 ? `${dwords} dwords at ${hex(address)} run` : `${hex(address)} is`;
    throw new MftshError('bad-argument', `${place} past the last address, ${hex(limit - 4)}`);
  }
}

export function checkValue(value: unknown): void {
  if (!isDword(value)) {
    throw new MftshError('bad-argument', `${String(value)} is not an unsigned 32-bit value`);
  }
}

/** Refuses a batch with any bad step, so that none of it runs. Returns the number of results. */
export function checkBatch(batch: Batch, limit: number): number {
  let touched = 0;
  let results = 0;
  for (const step of batch) {
    const dwords = dwordsTouched(step);
    checkValue(dwords);
    checkRange(step.address, dwords, limit);
    touched += dwords;
    if (touched > MAX_BATCH_DWORDS) {
      throw new MftshError('bad-argument', `a batch covers at most ${MAX_BATCH_DWORDS} dwords`);
    }
    if (step.kind !== 'write') results += dwords;
    else for (let index = 0; index < dwords; index++) checkValue(step.values[index]);
  }
  return results;
}
