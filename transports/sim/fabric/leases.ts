// The node's side of the semaphore MAD. It lends the semaphores that the VSEC also reaches.
import { decode, encode } from '../../core/register-layout.js';
import { LEASE_UNIT_MS, LeaseOperation, SEMAPHORE_LOCK } from '../../inband/leases.js';
import { MadStatus } from '../../inband/mad.js';
import type { Card } from '../card/card.js';
import { semaphoreName } from '../card/icmd.js';
import type { NodeTraits } from './traits.js';

/** Firmware chooses both. */
const HIGHEST_ADDRESS = 0x1f;
const FIRST_KEY = 0x1ea50001;

export class LeaseDesk {
  readonly #card: Card;
  readonly #exponent: number;
  /** When each key's lease ends. */
  readonly #ends = new Map<number, number>();
  #nextKey = FIRST_KEY;

  constructor(card: Card, { leaseExponent }: NodeTraits) {
    this.#card = card;
    this.#exponent = leaseExponent;
  }

  describe(data: Buffer): number {
    const terms = { highestAddress: HIGHEST_ADDRESS, expires: 1, exponent: this.#exponent };
    encode(SEMAPHORE_LOCK, terms, data);
    return MadStatus.ok;
  }

  /** The key in the answer is 0 unless the caller holds the semaphore. */
  operate(data: Buffer): number {
    const { semaphores } = this.#card;
    const { operation, address, key } = decode(SEMAPHORE_LOCK, data);
    if (address > HIGHEST_ADDRESS || operation === 0) return MadStatus.badField;
    const name = semaphoreName(address);
    const free = (): void => {
      this.#ends.delete(semaphores.get(name));
      semaphores.write(name, 0);
    };
    if (performance.now() >= (this.#ends.get(semaphores.get(name)) ?? Infinity)) free();
    const claim = operation === LeaseOperation.lock ? this.#nextKey++ : key;
    if (operation === LeaseOperation.lock) semaphores.write(name, claim);
    const holds = claim !== 0 && semaphores.get(name) === claim;
    if (holds && operation === LeaseOperation.release) free();
    else if (holds) this.#ends.set(claim, performance.now() + LEASE_UNIT_MS * 2 ** this.#exponent);
    encode(SEMAPHORE_LOCK, { key: holds ? semaphores.get(name) : 0 }, data);
    return this.describe(data);
  }
}
