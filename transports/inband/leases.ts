// Semaphores that firmware lends for a time, so that a dead tool cannot keep one.
// Sources: mstflint mtcr_ul/mtcr_ib_res_mgt.c and tools_res_mgmt/tools_res_mgmt.c.
import { hex } from '../core/bits.js';
import { Deadline, LOCK_TIMEOUT_MS } from '../core/deadline.js';
import { MftshError } from '../core/errors.js';
import { type Holding, forget, hold } from '../core/holdings.js';
import { type FieldValues, decode, encode, layout } from '../core/register-layout.js';
import type { NodeLink, Request } from './link.js';
import { MadStatus, SmpAttribute, isUnsupported } from './mad.js';
import { query } from './node-facts.js';

export const SEMAPHORE_LOCK = layout({
  name: 'SemaphoreLock',
  id: SmpAttribute.semaphore,
  bytes: 12,
  fields: {
    highestAddress: [0, 0, 8],
    exponent: [0, 16, 8],
    expires: [0, 31, 1],
    address: [4, 0, 16],
    operation: [4, 16, 2],
    key: [8, 0, 32],
  },
});
export const LeaseOperation = { lock: 1, extension: 2, release: 3 } as const;
export const LEASE_UNIT_MS = 50;

type Answer = FieldValues<keyof typeof SEMAPHORE_LOCK.fields>;

interface Lease {
  readonly key: number;
  readonly renewAt: number;
  readonly holding: Holding;
}

export class Leases {
  readonly #link: NodeLink;
  readonly #held = new Map<number, Lease>();
  #highestAddress: number | undefined;

  constructor(link: NodeLink) {
    this.#link = link;
    link.beforeRequest = ({ attribute }) => {
      if (this.#held.size === 0 || attribute === SEMAPHORE_LOCK.id) return;
      for (const [address, { renewAt }] of [...this.#held]) {
        if (performance.now() >= renewAt) this.take(address);
      }
    };
  }

  /** False if the node has no such semaphore. */
  take(address: number): boolean {
    if (!this.#exists(address)) return false;
    const lease = this.#held.get(address);
    if (lease && performance.now() < lease.renewAt) return true;
    if (lease) {
      // Whatever fails next, it is reported once, and the lease then runs out by itself.
      this.#drop(address);
      if (this.#request('extension', address, lease.key)) return true;
      // Taking it again would hide that another tool may have been at work in between.
      throw new MftshError('semaphore-held', `${this.#describe(address)} ran out`, {
        hint: 'Another tool may have worked on this node since. Start again.',
      });
    }
    const deadline = new Deadline(LOCK_TIMEOUT_MS, 20);
    while (!this.#request('lock', address, 0)) {
      if (deadline.wait()) continue;

      throw new MftshError('semaphore-held', `${this.#describe(address)} is held`, {
        hint: 'Another tool is at work on this node. If it has died, its lease will run out.',
      });
    }
    return true;
  }

  end(address: number): void {
    const lease = this.#held.get(address);
    if (!lease) return;
    this.#drop(address);
    // Any answer will do: a refusal means that the lease had run out.
    this.#send('release', address, lease.key);
  }

  endAll(): void {
    for (const address of [...this.#held.keys()]) this.end(address);
  }

  #describe(address: number): string {
    return `leased semaphore ${hex(address)} of ${this.#link.device}`;
  }

  #drop(address: number): void {
    const lease = this.#held.get(address);
    if (lease) forget(lease.holding);
    this.#held.delete(address);
  }

  #exists(address: number): boolean {
    if (this.#highestAddress === undefined) {
      const request = query('smp', SEMAPHORE_LOCK.id, SEMAPHORE_LOCK.name);
      const { status, data } = this.#link.exchange(request);
      if (!isUnsupported(status)) this.#link.checkAccepted(request, status);
      this.#highestAddress =
        status === MadStatus.ok ? decode(SEMAPHORE_LOCK, data).highestAddress : 0;
    }
    return this.#highestAddress > 0 && address <= this.#highestAddress;
  }

  /** Whether the node granted it. */
  #request(operation: 'lock' | 'extension', address: number, heldKey: number): boolean {
    const asked = performance.now();
    const answer = this.#send(operation, address, heldKey);
    if (!answer?.key || (operation === 'extension' && answer.key !== heldKey)) return false;
    const lastsMs = answer.expires ? LEASE_UNIT_MS * 2 ** answer.exponent : Infinity;
    const release = (): void => this.end(address);
    const holding: Holding = { kind: 'resource', what: this.#describe(address), release };
    this.#held.set(address, { key: answer.key, renewAt: asked + lastsMs / 2, holding });
    hold(holding);
    return true;
  }

  /** Undefined if the semaphore is not ours to have. */
  #send(operation: keyof typeof LeaseOperation, address: number, key: number): Answer | undefined {
    const request: Request = {
      carrier: 'smp',
      method: 'set',
      attribute: SEMAPHORE_LOCK.id,
      data: encode(SEMAPHORE_LOCK, { operation: LeaseOperation[operation], address, key }),
      effect: 'certain',
      what: () => `the ${operation} of leased semaphore ${hex(address)}`,
    };
    const { status, data } = this.#link.exchange(request);
    if (operation === 'lock' && status !== MadStatus.busy)
      this.#link.checkAccepted(request, status);
    return status === MadStatus.ok ? decode(SEMAPHORE_LOCK, data) : undefined;
  }
}
