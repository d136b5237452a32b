// CR space mapped through BAR 0. Source: mstflint mtcr_ul/mtcr_ul_com.c.
import { checkRange } from '../core/batch.js';
import { ALL_ONES, hex } from '../core/bits.js';
import { isConservative } from '../core/conservative.js';
import { Deadline } from '../core/deadline.js';
import { MftshError, deviceLost } from '../core/errors.js';
import { type Gateway, GatewayCrSpace } from '../core/gateway.js';
import { whileHolding } from '../core/holdings.js';
import { BAD_ACCESS, ID_ADDRESS } from '../core/identity.js';
import { Space } from '../core/spaces.js';
import { checkCrSpace } from './cr-only-gateway.js';
import { BAR_BYTES, type BarPort, type HostLock } from './ports.js';

export const FLUSH_ADDRESS = 0xf0380;
const FLUSH_TIMEOUT_MS = 500;

/** On these chips a read can overtake an earlier write, unless the write is flushed. */
export function needsFlush(idDword: number): boolean {
  return idDword === 0x00a00190 || [0x1f5, 0x1f7].includes(idDword & 0xffff);
}

class BarGateway implements Gateway {
  readonly device: string;
  readonly kind = 'BAR';
  readonly addressLimit = BAR_BYTES;
  readonly turnMs = Infinity;
  readonly #bar: BarPort;
  readonly #flushLock: HostLock | null;
  /** The vendor makes no such check. */
  readonly #checksWrites = !isConservative();
  #wrote = false;
  #unflushed: boolean;

  constructor(device: string, bar: BarPort, flushLock: HostLock | null) {
    this.device = device;
    this.#bar = bar;
    this.#flushLock = flushLock;
    // Another program's last write may be unflushed too.
    this.#unflushed = flushLock !== null;
  }

  // A load or a store is whole by itself, so there is nothing to lock.
  lock(): void {}
  abandon(): void {}

  /** A store to a card that has gone raises no error, so a batch that wrote ends with a look. */
  unlock(): void {
    if (!this.#wrote) return;
    this.#wrote = false;
    this.#checkPresent();
  }

  hasSpace(space: number): boolean {
    return space === Space.cr;
  }

  load(address: number): number {
    if (this.#unflushed && this.#flushLock) this.#flush(this.#flushLock);
    const value = this.#bar.load(address);
    if (value === ALL_ONES) this.#checkPresent();
    return value;
  }

  read(space: number, address: number): number {
    checkCrSpace(this.device, this.kind, space);
    return this.load(address);
  }

  write(space: number, address: number, value: number): void {
    checkCrSpace(this.device, this.kind, space);
    this.#unflushed = true;
    this.#wrote = this.#checksWrites;
    this.#bar.store(address, value);
  }

  #checkPresent(): void {
    if (this.#bar.load(ID_ADDRESS) === ALL_ONES) throw deviceLost(this.device);
  }

  #flush(lock: HostLock): void {
    const what = `the lock files of ${this.device}`;
    whileHolding({ kind: 'lock', what, release: () => lock.unlock() }, () => {
      lock.lock();
      this.#bar.store(FLUSH_ADDRESS, 0);
      const deadline = new Deadline(FLUSH_TIMEOUT_MS);
      while (this.#bar.load(FLUSH_ADDRESS) !== 0) {
        this.#checkPresent();
        if (deadline.wait()) continue;
        throw new MftshError('timeout', `${this.device}: the BAR write flush did not finish`, {
          hint: 'Use config access instead: put "pciconf-" before the PCI address.',
        });
      }
    });
    this.#unflushed = false;
  }
}

export class BarCrSpace extends GatewayCrSpace {
  readonly #gateway: BarGateway;

  constructor(device: string, bar: BarPort, openHostLock: () => HostLock) {
    const idDword = bar.load(ID_ADDRESS);
    if (idDword === BAD_ACCESS || idDword === ALL_ONES) {
      const reason = idDword === BAD_ACCESS ? 'is not CR space' : 'is not being decoded';
      throw new MftshError('unsupported', `BAR 0 of ${device} ${reason} (${hex(idDword)})`);
    }
    const flushes = needsFlush(idDword) && process.env.CONNECTX_FLUSH !== '0';
    const gateway = new BarGateway(device, bar, flushes ? openHostLock() : null);
    super(gateway);
    this.#gateway = gateway;
  }

  /** The hot path: no lock and no clock. */
  override read(address: number): number {
    if ((address & (BAR_BYTES - 4)) !== address) checkRange(address, 1, BAR_BYTES);
    return this.#gateway.load(address);
  }
}
