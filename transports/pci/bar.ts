// CR space mapped through BAR 0. Source: mstflint mtcr_ul/mtcr_ul_com.c.
import { type Batch, checkRange } from '../core/batch.js';
import { ALL_ONES, hex } from '../core/bits.js';
import { chipsWithPciId } from '../core/chips.js';
import { isConservative } from '../core/conservative.js';
import { Deadline } from '../core/deadline.js';
import { MftshError, deviceLost } from '../core/errors.js';
import { type Gateway, GatewayCrSpace } from '../core/gateway.js';
import { whileHolding } from '../core/holdings.js';
import { BAD_ACCESS, ID_ADDRESS, SECURE_HOST_LOCKED } from '../core/identity.js';
import { notify } from '../core/notices.js';
import { Space } from '../core/spaces.js';
import type { CrSpace } from '../core/target.js';
import { checkCrSpace } from './cr-only-gateway.js';
import { BAR_BYTES, type BarPort, BarRevoked, type HostLock, type PciFunction } from './ports.js';

export const FLUSH_ADDRESS = 0xf0380;
const FLUSH_TIMEOUT_MS = 500;

/** On these chips a read can overtake an earlier write, unless the write is flushed. */
export function needsFlush(idDword: number): boolean {
  return idDword === 0x00a00190 || [0x1f5, 0x1f7].includes(idDword & 0xffff);
}

/** The chips whose BAR mstflint takes unasked. */
export const hasCrBar = (pciId: number): boolean =>
  chipsWithPciId(pciId).some((chip) => chip.prefersBar);

/** A later adapter's is its driver's. Source: Linux include/linux/mlx5/device.h. */
export const hasDriverBar = (pciId: number): boolean =>
  chipsWithPciId(pciId).some(
    ({ kind, prefersBar, pciIds }) => kind === 'adapter' && !prefersBar && pciIds.includes(pciId),
  );

export class NotCrSpace extends MftshError {
  constructor({ name, pciId }: PciFunction, evidence = '') {
    const use = hasDriverBar(pciId) ? ": it holds the driver's initialization segment" : '';
    super('unsupported', `BAR 0 of ${name} is not CR space${evidence}${use}`);
  }
}

function checkIsCrSpace(pci: PciFunction, idDword: number): void {
  const seen = ` (${hex(ID_ADDRESS)} reads ${hex(idDword, 8)})`;
  if (idDword === ALL_ONES)
    throw new MftshError('unsupported', `BAR 0 of ${pci.name} is not being decoded${seen}`);
  const ids = chipsWithPciId(pci.pciId).flatMap((chip) => [chip.hardwareId, chip.formerHardwareId]);
  const isItsId = idDword === SECURE_HOST_LOCKED || ids.includes(idDword & 0xffff);
  if (hasDriverBar(pci.pciId) ? !isItsId : idDword === BAD_ACCESS) throw new NotCrSpace(pci, seen);
}

class BarGateway implements Gateway {
  /** The path that has taken over, once the kernel has taken the BAR away. */
  successor: CrSpace | undefined;
  readonly device: string;
  readonly kind = 'BAR';
  readonly addressLimit = BAR_BYTES;
  readonly turnMs = Infinity;
  readonly #bar: BarPort;
  readonly #flushLock: HostLock | null;
  readonly #fallback: CrSpace | undefined;
  /** The vendor makes no such check. */
  readonly #checksWrites = !isConservative();
  #wrote = false;
  #unflushed: boolean;

  constructor(device: string, bar: BarPort, flushLock: HostLock | null, fallback?: CrSpace) {
    this.#fallback = fallback;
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
    if (this.successor) return;
    try {
      this.#checkPresent();
    } catch (error) {
      this.#handOver(error, (cr) => cr.read(ID_ADDRESS));
    }
  }

  hasSpace(space: number): boolean {
    return space === Space.cr;
  }

  load(address: number): number {
    if (this.successor) return this.successor.read(address);
    try {
      if (this.#unflushed && this.#flushLock) this.#flush(this.#flushLock);
      const value = this.#bar.load(address);
      if (value === ALL_ONES) this.#checkPresent();
      return value;
    } catch (error) {
      return this.#handOver(error, (cr) => cr.read(address));
    }
  }

  read(space: number, address: number): number {
    checkCrSpace(this.device, this.kind, space);
    return this.load(address);
  }

  write(space: number, address: number, value: number): void {
    checkCrSpace(this.device, this.kind, space);
    this.#unflushed = true;
    this.#wrote = this.#checksWrites;
    try {
      if (this.successor) this.successor.write(address, value);
      else this.#bar.store(address, value);
    } catch (error) {
      this.#handOver(error, (cr) => cr.write(address, value));
    }
  }

  /** Only the access that faulted is made again, so a batch neither repeats nor skips one. */
  #handOver<Result>(error: unknown, access: (cr: CrSpace) => Result): Result {
    if (!(error instanceof BarRevoked) || !this.#fallback) throw error;
    this.successor = this.#fallback;
    // If the card itself has gone, this says so.
    const result = access(this.successor);
    notify(`${error.message}. Going on over config space, which is slower`);
    return result;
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

  constructor(pci: PciFunction, bar: BarPort, openHostLock: () => HostLock, fallback?: CrSpace) {
    const idDword = bar.load(ID_ADDRESS);
    checkIsCrSpace(pci, idDword);
    const flushes = needsFlush(idDword) && process.env.CONNECTX_FLUSH !== '0';
    const gateway = new BarGateway(pci.name, bar, flushes ? openHostLock() : null, fallback);
    super(gateway);
    this.#gateway = gateway;
  }

  override run(batch: Batch): Uint32Array {
    return this.#gateway.successor?.run(batch) ?? super.run(batch);
  }

  /** The hot path: no lock and no clock. */
  override read(address: number): number {
    if ((address & (BAR_BYTES - 4)) !== address) checkRange(address, 1, BAR_BYTES);
    return this.#gateway.load(address);
  }
}
