// Runs batches over MADs. There is no gateway to lock: the node serves one MAD at a time.
import { type Batch, type PollStep, checkBatch, read, write } from '../core/batch.js';
import { hex } from '../core/bits.js';
import { isConservative } from '../core/conservative.js';
import { Deadline } from '../core/deadline.js';
import { MftshError, hasCode } from '../core/errors.js';
import { pollTimeout } from '../core/gateway.js';
import { ID_ADDRESS } from '../core/identity.js';
import type { CrSemaphore } from '../core/semaphores.js';
import { Space } from '../core/spaces.js';
import type { CrSpace, Scan } from '../core/target.js';
import { type CrPath, type Move, Transfer, planTransfers, recordsPerMad } from './cr-transfers.js';
import type { Carrier, NodeLink } from './link.js';

const LONGEST_POLL_SLEEP_MS = 4;
/** Fewer reads than this travel exactly as the vendor's do. */
const WORTH_GATHERING = 16;

export class InbandCrSpace implements CrSpace {
  readonly addressLimit = 2 ** 32;
  readonly #link: NodeLink;
  readonly #path: CrPath;
  /** The vendor never gathers. */
  #takesRecords = isConservative() ? false : (undefined as boolean | undefined);

  constructor(link: NodeLink, carrier: Carrier, semaphores: readonly CrSemaphore[] = []) {
    this.#link = link;
    this.#path = { link, carrier, semaphores };
  }

  read(address: number): number {
    return this.run([read(address)])[0] ?? 0;
  }

  write(address: number, value: number): void {
    this.run([write(address, [value])]);
  }

  hasSpace(space: number): boolean {
    return space === Space.cr;
  }

  scan(): Scan {
    throw this.#noSuchSpace(Space.crScan);
  }

  run(batch: Batch): Uint32Array {
    const results = new Uint32Array(checkBatch(batch, this.addressLimit));
    for (const { space } of batch) if (!this.hasSpace(space)) throw this.#noSuchSpace(space);
    const moves: Move[] = [];
    let filled = 0;
    for (const step of batch) {
      if (step.kind === 'poll') {
        filled = this.#move(moves.splice(0), results, filled);
        results[filled++] = this.#poll(step);
      } else {
        moves.push(step);
      }
    }
    this.#move(moves, results, filled);
    return results;
  }

  #noSuchSpace(space: number): MftshError {
    const message = `${this.#link.device} has no space ${hex(space)}: MADs reach only CR space`;
    return new MftshError('unsupported', message);
  }

  #poll(step: PollStep): number {
    const deadline = new Deadline(step.timeoutMs, LONGEST_POLL_SLEEP_MS);
    for (;;) {
      const value = this.read(step.address);
      if ((value & step.mask) >>> 0 === step.equals) return value;
      if (!deadline.wait()) throw pollTimeout(this.#link.device, step, value);
    }
  }

  /** Returns the index of the next result. */
  #move(moves: readonly Move[], results: Uint32Array, firstResult: number): number {
    const gathers =
      moves.length >= WORTH_GATHERING &&
      moves.every(({ kind }) => kind === 'read') &&
      (this.#takesRecords ??= this.#tryRecords());
    this.#exchange(planTransfers(this.#path, moves, firstResult, gathers), results);
    return moves.reduce((sum, move) => sum + (move.kind === 'read' ? move.count : 0), firstResult);
  }

  #exchange(transfers: readonly Transfer[], results: Uint32Array): void {
    let answered = 0;
    try {
      this.#link.exchangeAll(transfers, (transfer, status, data) => {
        this.#link.checkAccepted(transfer, status);
        transfer.collect(data, results);
        answered++;
      });
    } catch (cause) {
      // What has an effect is sent only once all before it have been answered.
      const semaphore = transfers[answered]?.semaphore;
      if (!semaphore || !hasCode(cause, 'outcome-unknown')) throw cause;
      const free = `mftsh mcra ${this.#link.device} ${hex(semaphore.address)} 0`;
      throw new MftshError(cause.code, cause.message, {
        hint: `The ${semaphore.name} semaphore may be held. If no other tool is running, free it: "${free}".`,
        cause,
      });
    }
  }

  /** No source says which firmware takes records, so a full MAD of them must first read the id. */
  #tryRecords(): boolean {
    const count = recordsPerMad(this.#path);
    const records = new Array<number>(count).fill(ID_ADDRESS);
    const values = new Uint32Array(count);
    try {
      this.#exchange(
        [new Transfer(this.#path, { address: ID_ADDRESS, count, records }, 0)],
        values,
      );
    } catch (error) {
      if (!hasCode(error, 'timeout', 'unsupported', 'io', 'firmware-not-ready')) throw error;
    }
    const id = this.read(ID_ADDRESS);
    return values.every((value) => value === id);
  }
}
