// CR space by ConfigSpaceAccess MADs. Sources: mstflint mtcr_ul/mtcr_ib_ofed.c, and for the
// records rdma-core infiniband-diags/vendstat.c.
import { type Batch, type PollStep, type Step, checkBatch, read, write } from '../core/batch.js';
import { ALL_ONES, hex } from '../core/bits.js';
import { Deadline } from '../core/deadline.js';
import { MftshError, hasCode } from '../core/errors.js';
import { pollTimeout } from '../core/gateway.js';
import type { CrSemaphore } from '../core/semaphores.js';
import { Space } from '../core/spaces.js';
import type { CrSpace, Scan } from '../core/target.js';
import type { Carrier, NodeLink, Request } from './link.js';
import { SMP_DATA, SmpAttribute, VENDOR_DATA, VendorAttribute } from './mad.js';

/** Mode 0 names consecutive dwords by one short address. Mode 2 gives each its own record. */
export const CrMode = { consecutive: 0, records: 2 } as const;
export const CR_RECORD = { bytes: 12, value: 4, mask: 8 };
/** An SMP repeats the M_Key ahead of its data. */
export const SMP_KEY_BYTES = 8;
/** Mode 0 has room for twice this, but the vendor never uses it. */
const CONSECUTIVE_LIMIT = 0x7fffff;
const LONGEST_POLL_SLEEP_MS = 4;

interface Transfer extends Request {
  readonly address: number;
  readonly count: number;
  /** Where its values go among the batch's results. Null for a write. */
  readonly resultIndex: number | null;
  /** Where the first value lies in the MAD's data, and how far apart they are. */
  readonly offset: number;
  readonly stride: number;
}

type Move = Exclude<Step, PollStep>;

/** Address lists often name one dword a line. */
function joinReads(moves: readonly Move[]): Move[] {
  const joined: Move[] = [];
  for (const move of moves) {
    const last = joined.at(-1);
    if (move.kind === 'read' && last?.kind === 'read') {
      if (last.address + last.count * 4 === move.address) {
        joined[joined.length - 1] = read(last.address, last.count + move.count);
        continue;
      }
    }
    joined.push(move);
  }
  return joined;
}

export class InbandCrSpace implements CrSpace {
  readonly addressLimit = 2 ** 32;
  readonly #link: NodeLink;
  readonly #carrier: Carrier;
  readonly #semaphores: readonly CrSemaphore[];

  /** A read of one of `semaphores` has an effect, so it is treated as a write is. */
  constructor(link: NodeLink, carrier: Carrier, semaphores: readonly CrSemaphore[] = []) {
    this.#link = link;
    this.#carrier = carrier;
    this.#semaphores = semaphores;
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
    let filled = firstResult;
    let latest: Transfer | undefined;
    const transferAt = this.#transferAt.bind(this);
    function* transfers(): Generator<Transfer> {
      for (const move of joinReads(moves)) {
        const total = move.kind === 'read' ? move.count : move.values.length;
        for (let done = 0; done < total; done += latest.count) {
          yield (latest = transferAt(move, done, total - done, filled + done));
        }
        if (move.kind === 'read') filled += total;
      }
    }
    try {
      this.#link.exchangeAll(transfers(), (transfer, reply) => {
        const data = this.#link.accepted(transfer, reply);
        const { count, resultIndex, offset, stride } = transfer;
        if (resultIndex === null) return;
        for (let index = 0; index < count; index++) {
          results[resultIndex + index] = data.readUInt32BE(offset + index * stride);
        }
      });
    } catch (error) {
      throw latest && hasCode(error, 'outcome-unknown') ? this.#withAdvice(error, latest) : error;
    }
    return filled;
  }

  #semaphoreIn(address: number, count: number): CrSemaphore | undefined {
    const end = address + count * 4;
    return this.#semaphores.find((each) => each.address >= address && each.address < end);
  }

  #withAdvice(cause: MftshError, { address, count }: Transfer): MftshError {
    const semaphore = this.#semaphoreIn(address, count);
    if (!semaphore) return cause;
    const free = `mftsh mcra ${this.#link.device} ${hex(semaphore.address)} 0`;
    const advice = `The ${semaphore.name} semaphore may be held. If no other tool is running, free it`;
    return new MftshError(cause.code, cause.message, { hint: `${advice}: "${free}".`, cause });
  }

  /** As much as one MAD holds of the `left` dwords that follow the first `done`. */
  #transferAt(move: Move, done: number, left: number, resultIndex: number): Transfer {
    const carrier = this.#carrier;
    const isSmp = carrier === 'smp';
    const start = isSmp ? SMP_KEY_BYTES : 0;
    const room = (isSmp ? SMP_DATA : VENDOR_DATA).bytes - start;
    const address = move.address + done * 4;
    const inRecords = address + Math.min(left * 4, room) > CONSECUTIVE_LIMIT;
    const stride = inRecords ? CR_RECORD.bytes : 4;
    const offset = start + (inRecords ? CR_RECORD.value : 0);
    const count = Math.min(left, Math.floor(room / stride));
    const isRead = move.kind === 'read';

    const data = isSmp || inRecords || !isRead ? Buffer.alloc(start + count * stride) : undefined;
    if (isSmp) data?.writeBigUInt64BE(this.#link.keys.mKey.value);
    for (let index = 0; data && index < count; index++) {
      if (!isRead) data.writeUInt32BE(move.values[done + index] ?? 0, offset + index * stride);
      if (!inRecords) continue;
      data.writeUInt32BE(address + index * 4, start + index * stride);
      data.writeUInt32BE(ALL_ONES, start + index * stride + CR_RECORD.mask);
    }
    const place = inRecords ? CrMode.records << 22 : ((address >>> 16) << 24) | (address & 0xffff);
    return {
      carrier,
      method: isRead ? 'get' : 'set',
      attribute: (isSmp ? SmpAttribute : VendorAttribute).crSpace,
      modifier: place | (count << 16),
      data,
      effect: isRead && !this.#semaphoreIn(address, count) ? 'none' : 'certain',
      what: () => `a ${move.kind} of ${count > 1 ? `${count} dwords at ` : ''}${hex(address)}`,
      address,
      count,
      resultIndex: isRead ? resultIndex : null,
      offset,
      stride,
    };
  }
}
