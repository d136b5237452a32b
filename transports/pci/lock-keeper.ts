// Joins this process's lock record of one PCI function to the records that killed processes left.
import { type Claim, type ClaimKeeper, claimKeepers } from '../core/claims.js';
import { MftshError } from '../core/errors.js';
import { notify } from '../core/notices.js';
import {
  type LockRecord,
  type OwnRecord,
  createRecord,
  headingFor,
  withNeighbours,
} from './lock-record.js';
import { type OpenCard, Rescue } from './stale-locks.js';

export class LockKeeper implements ClaimKeeper {
  readonly ticket: Uint32Array;
  readonly #own: OwnRecord;
  readonly #record: LockRecord;
  readonly #cards = new Set<OpenCard>();

  constructor(own: OwnRecord) {
    this.#own = own;
    this.#record = own.record;
    this.ticket = own.record.ticket;
  }

  /** Once its card has left the bus, nothing can be given back through the files that were open. */
  retireIfRemoved(): void {
    const { address } = this.#record;
    if (this.#own.heading === headingFor(address)) return;
    claimKeepers.delete(address);
    this.#own.giveUp();
  }

  note(claim: Claim): () => void {
    return this.#record.note(claim);
  }

  /** Frees what is stale now, and serves later contention until what it returns is called. */
  attach(card: OpenCard): () => void {
    this.#cards.add(card);
    try {
      this.freeStale();
    } catch (error) {
      this.#cards.delete(card);
      throw error;
    }
    return () => void this.#cards.delete(card);
  }

  /** The chip deals each ticket once, so the one that a dead process drew names it. */
  freeStaleTicket(isHeldWith: (ticket: number) => boolean, free: () => void): boolean {
    const { address } = this.#record;
    return withNeighbours(this.#record, ({ dead }) => {
      for (const { ticket, pid, fate } of dead.filter((record) => record.address === address)) {
        const [drawn = 0] = ticket;
        const isStale = drawn !== 0 && isHeldWith(drawn);
        if (isStale) free();
        ticket[0] = 0;
        if (!isStale) continue;
        notify(
          `released the VSEC semaphore of ${address}, held since mftsh process ${pid} ${fate}`,
        );
        return true;
      }
      return false;
    });
  }

  freeStale(): boolean {
    const [card] = this.#cards;
    const { address } = this.#record;
    if (!card) return false;
    return withNeighbours(this.#record, ({ dead, live }) => {
      let freed = false;
      for (const record of dead) {
        try {
          // The caller has just been through the gateway, so no earlier ticket holds it.
          if (record.address === address) record.ticket[0] = 0;
          if (new Rescue(address, card, record).run(live)) freed = true;
        } catch (error) {
          if (!(error instanceof MftshError) || error.code === 'interrupted') throw error;
          notify(`cannot release what mftsh process ${record.pid} held: ${error.message}`);
        }
      }
      return freed;
    });
  }
}

function knownKeeper(address: string): LockKeeper | undefined {
  const known = claimKeepers.get(address);
  return known instanceof LockKeeper ? known : undefined;
}

export function noteRemoval(address: string): void {
  knownKeeper(address)?.retireIfRemoved();
}

/** One for each function, kept until exit or until the card is removed. */
export function lockKeeperOf(address: string): LockKeeper | undefined {
  noteRemoval(address);
  const known = knownKeeper(address);
  if (known) return known;
  const record = createRecord(address);
  const keeper = record && new LockKeeper(record);
  if (keeper) claimKeepers.set(address, keeper);
  return keeper;
}
