// CR space through an mtserver. Reads are pipelined. A write waits for all that came before it,
// since the server carries out whatever is queued behind a failure.
import {
  type Batch,
  type PollStep,
  type ReadStep,
  type WriteStep,
  checkBatch,
  read,
  write,
} from '../../core/batch.js';
import { hex } from '../../core/bits.js';
import { isConservative } from '../../core/conservative.js';
import { Deadline } from '../../core/deadline.js';
import { MftshError } from '../../core/errors.js';
import { pollTimeout } from '../../core/gateway.js';
import { ID_ADDRESS } from '../../core/identity.js';
import { checkInterruption } from '../../core/interruption.js';
import type { CrSemaphore } from '../../core/semaphores.js';
import { Space } from '../../core/spaces.js';
import type { CrSpace } from '../../core/target.js';
import { MAX_BLOCK_DWORDS } from './protocol.js';
import type { MtserverSession } from './session.js';

const BATCH_DWORDS = 8192;
const LONGEST_POLL_SLEEP_MS = 4;
const DWORDS = /^O(?: 0x[\da-f]{8})+ ?$/i;
const DWORD_TEXT_LENGTH = ' 0x00000000'.length;

interface Piece {
  readonly address: number;
  readonly count: number;
}

export class MtserverCrSpace implements CrSpace {
  readonly addressLimit = 2 ** 32;
  readonly batchDwords = BATCH_DWORDS;
  /** Those of the chip, once it is known. */
  semaphores: readonly CrSemaphore[] = [];
  readonly #inFlight = isConservative() ? 1 : BATCH_DWORDS;
  readonly #device: string;
  readonly #session: MtserverSession;
  readonly #hasSpaces: boolean;
  readonly #spaces = new Map<number, boolean>([[Space.cr, true]]);
  #blockDwords: number | undefined;
  /** Undefined while a change of space is in doubt. */
  #space: number | undefined = Space.cr;

  constructor(device: string, session: MtserverSession, hasSpaces: boolean) {
    this.#device = device;
    this.#session = session;
    this.#hasSpaces = hasSpaces;
  }

  read(address: number): number {
    return this.run([read(address)])[0] ?? 0;
  }

  write(address: number, value: number): void {
    this.run([write(address, [value])]);
  }

  hasSpace(space: number): boolean {
    // The scan space is walked with a gateway register that the protocol does not reach.
    if (space === Space.crScan) return false;
    if (!this.#spaces.has(space)) this.#spaces.set(space, this.#hasSpaces && this.#choose(space));
    return this.#spaces.get(space) === true;
  }

  scan(): never {
    throw this.#lacks(Space.crScan);
  }

  run(batch: Batch): Uint32Array {
    const results = new Uint32Array(checkBatch(batch, this.addressLimit));
    for (const { space } of batch) if (!this.hasSpace(space)) throw this.#lacks(space);
    if (batch.some((step) => step.kind === 'read' && step.count > 1)) this.#mostPerRequest();
    let filled = 0;
    let reads: ReadStep[] = [];
    const flush = (): void => {
      filled = this.#read(reads, results, filled);
      reads = [];
    };
    for (const step of batch) {
      if (step.kind !== 'read' || step.space !== reads[0]?.space) flush();
      if (step.kind === 'read') reads.push(step);
      else if (step.kind === 'write') this.#write(step);
      else results[filled++] = this.#poll(step);
    }
    flush();
    return results;
  }

  #lacks(space: number): MftshError {
    return new MftshError('unsupported', `${this.#device} has no address space ${hex(space)}`);
  }

  #choose(space: number): boolean {
    if (this.#space === space) return true;
    this.#space = undefined;
    if (this.#session.accepts(`A ${space}`)) this.#space = space;
    return this.#space === space;
  }

  #enter(space: number): void {
    if (!this.#choose(space)) throw this.#lacks(space);
  }

  /** The version does not tell whether a server has block commands, so one is tried. */
  #mostPerRequest(): number {
    if (this.#blockDwords !== undefined) return this.#blockDwords;
    this.#enter(Space.cr);
    return (this.#blockDwords = this.#session.accepts(`B ${ID_ADDRESS} 4`) ? MAX_BLOCK_DWORDS : 1);
  }

  #pieces(address: number, dwords: number): Piece[] {
    const most = dwords > 1 ? this.#mostPerRequest() : 1;
    return Array.from({ length: Math.ceil(dwords / most) }, (_, index) => ({
      address: address + index * most * 4,
      count: Math.min(most, dwords - index * most),
    }));
  }

  /** The steps share a space. Returns how much of `results` is then filled. */
  #read(steps: readonly ReadStep[], results: Uint32Array, from: number): number {
    const [first] = steps;
    if (!first) return from;
    const pieces = steps.flatMap(({ address, count }) => this.#pieces(address, count));
    this.#enter(first.space);
    let filled = from;
    for (let at = 0; at < pieces.length; at += this.#inFlight) {
      if (at > 0) checkInterruption();
      const some = pieces.slice(at, at + this.#inFlight);
      // Decimal is the shortest spelling, and the vendor's server reads a byte at a time.
      const replies = this.#session.askAll(
        some.map(({ address, count }) =>
          count > 1 ? `B ${address} ${count * 4}` : `R ${address}`,
        ),
        { onAbandoned: ([reply = '']) => this.#freeIfTaken(first, reply) },
      );
      some.forEach(({ address, count }, index) => {
        const reply = replies[index] ?? '';
        if (!DWORDS.test(reply) || Math.floor((reply.length - 1) / DWORD_TEXT_LENGTH) !== count) {
          this.#session.refuse(reply, `a read of ${hex(address)}`);
        }
        for (let start = 2; start < count * DWORD_TEXT_LENGTH; start += DWORD_TEXT_LENGTH) {
          results[filled++] = Number(reply.slice(start, start + DWORD_TEXT_LENGTH - 1));
        }
      });
    }
    return filled;
  }

  /** For a read whose caller was ended, and so never learnt that it had taken a semaphore. */
  #freeIfTaken({ space, address, count }: ReadStep, reply: string): void {
    const semaphore = this.semaphores.find((each) => each.address === address);
    if (!semaphore || space !== Space.cr || count !== 1 || !DWORDS.test(reply)) return;
    if ((Number(reply.slice(2)) & semaphore.heldMask) === 0) this.write(address, 0);
  }

  #write({ space, address: start, values }: WriteStep): void {
    const all = Array.from(values, (value) => hex(value));
    for (const { address, count } of this.#pieces(start, all.length)) {
      const dwords = all.slice((address - start) / 4, (address - start) / 4 + count).join(' ');
      const request = count > 1 ? `U ${hex(address)} ${count * 4}` : `W ${hex(address)}`;
      this.#enter(space);
      this.#session.order(`${request} ${dwords}`, `a write to ${hex(address)}`);
    }
  }

  #poll(step: PollStep): number {
    // The clock must count from the first try, since each is a round trip.
    const end = performance.now() + step.timeoutMs;
    const deadline = new Deadline(step.timeoutMs, LONGEST_POLL_SLEEP_MS);
    for (;;) {
      const isLast = performance.now() >= end;
      const [value = 0] = this.run([read(step.address, 1, step.space)]);
      if ((value & step.mask) >>> 0 === step.equals) return value;
      if (isLast) throw pollTimeout(this.#device, step, value);
      deadline.wait();
    }
  }
}
