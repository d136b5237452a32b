// A saved copy of parts of CR space, at four bytes a dword.
import { MftshError } from '../core/errors.js';

/** Five times the largest address list that mstflint ships. */
export const MAX_DUMP_DWORDS = 1 << 24;
const MAX_RANGES = 1 << 21;

/** Consecutive dwords. `offset` is the index of the first in `values`. */
export interface Run {
  readonly address: number;
  count: number;
  readonly offset: number;
}

export class CrImage {
  /** In the order in which they were added. */
  readonly runs: Run[] = [];
  values = new Uint32Array(1 << 16);
  length = 0;
  #last: Run | undefined;
  #sorted: Run[] | undefined;

  add(address: number, value: number): void {
    if (this.length === this.values.length) this.#grow();
    const last = this.#last;
    if (last && address === last.address + last.count * 4) last.count++;
    else if (
      this.runs.push((this.#last = { address, count: 1, offset: this.length })) > MAX_RANGES
    ) {
      throw new MftshError('bad-file', `a dump holds at most ${MAX_RANGES} separate ranges`);
    }
    this.values[this.length++] = value;
  }

  /** By address, and without overlap. Call it once everything is added. */
  get sorted(): readonly Run[] {
    let end = 0;
    return (this.#sorted ??= this.runs
      .toSorted((a, b) => a.address - b.address)
      .flatMap((run) => {
        const skip = Math.max(0, end - run.address) / 4;
        if (skip >= run.count) return [];
        end = run.address + run.count * 4;
        return skip === 0
          ? run
          : { address: run.address + skip * 4, count: run.count - skip, offset: run.offset + skip };
      }));
  }

  /** The first run that ends after `address`. */
  runFrom(address: number): Run | undefined {
    const runs = this.sorted;
    let low = 0;
    for (let high = runs.length; low < high;) {
      const middle = (low + high) >> 1;
      const run = runs[middle] as Run;
      if (run.address + run.count * 4 > address) high = middle;
      else low = middle + 1;
    }
    return runs[low];
  }

  at(address: number): number | undefined {
    const run = this.runFrom(address);
    return run && run.address <= address
      ? this.values[run.offset + (address - run.address) / 4]
      : undefined;
  }

  #grow(): void {
    if (this.length >= MAX_DUMP_DWORDS) {
      throw new MftshError('bad-file', `a dump holds at most ${MAX_DUMP_DWORDS} dwords`);
    }
    const larger = new Uint32Array(this.length * 2);
    larger.set(this.values);
    this.values = larger;
  }
}
