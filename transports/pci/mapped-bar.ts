// BAR 0, mapped through sysfs. Source: Linux drivers/pci/pci-sysfs.c and kernel/resource.c.
import { closeSync, constants, fstatSync, openSync } from 'node:fs';
import { constants as os, endianness } from 'node:os';
import { join } from 'node:path';
import { swapBytes } from '../core/bits.js';
import { MftshError, errnoOf, messageOf } from '../core/errors.js';
import { requireAddon, systemError } from '../native/addon.js';
import { BAR_BYTES, type BarPort, BarRevoked } from './ports.js';
import { type SysfsFunction, cardRemoved, driverOf } from './sysfs.js';

const LITTLE_ENDIAN_HOST = endianness() === 'LE';
/** A look at sysfs takes as long as some tens of loads. */
const LOADS_PER_LOOK = 4096;
const NO_BYTES = Buffer.alloc(0);
const FALLBACK = 'Config access is used instead, which is slower.';

/** A kernel with CONFIG_IO_STRICT_DEVMEM, such as Debian's, keeps a claimed BAR for its driver. */
function cannotMap({ address }: SysfsFunction, cause: unknown): MftshError {
  const driver = errnoOf(cause) === 'EINVAL' ? driverOf(address) : null;
  const reason =
    driver === null
      ? messageOf(cause)
      : `the ${driver} driver has claimed it, and this kernel lets no program map a claimed BAR`;
  const remedy = driver === null ? '' : ' To map it, unbind the driver or boot with iomem=relaxed.';
  return new MftshError('unsupported', `cannot map BAR 0 of ${address}: ${reason}`, {
    hint: FALLBACK + remedy,
    cause,
  });
}

export class MappedBar implements BarPort {
  readonly #addon = requireAddon('mapping a BAR');
  readonly #device: string;
  readonly #fd: number;
  readonly #mapping: ArrayBuffer;
  readonly #dwords: Int32Array;
  #loadsUntilLook = 0;
  #awaitsPause = false;

  constructor(pci: SysfsFunction) {
    this.#device = pci.address;
    let fd: number | undefined;
    try {
      fd = openSync(join(pci.folder, 'resource0'), constants.O_RDWR | constants.O_SYNC);
      if (fstatSync(fd).size < BAR_BYTES) throw new Error('it is smaller than 1 MiB');
      const mapping = this.#addon.map(fd, BAR_BYTES);
      if (typeof mapping === 'number') throw systemError(mapping, 'mmap gave ');
      this.#fd = fd;
      this.#mapping = mapping;
      this.#dwords = new Int32Array(mapping);
    } catch (cause) {
      if (fd !== undefined) closeSync(fd);
      throw cannotMap(pci, cause);
    }
  }

  /** An atomic load is one real load, which the JIT may neither merge nor hoist. */
  load(address: number): number {
    if (this.#loadsUntilLook-- === 0) this.#allowLoads();
    const raw = Atomics.load(this.#dwords, address >>> 2);
    if (raw === -1 && this.#addon.hasFaulted(this.#mapping)) throw new BarRevoked(this.#device);
    return LITTLE_ENDIAN_HOST ? swapBytes(raw) : raw >>> 0;
  }

  store(address: number, value: number): void {
    this.#checkOnBus();
    const raw = LITTLE_ENDIAN_HOST ? swapBytes(value) : value;
    if (!this.#addon.store32(this.#mapping, address, raw)) throw new BarRevoked(this.#device);
  }

  close(): void {
    this.#addon.unmap(this.#mapping);
    closeSync(this.#fd);
  }

  /**
   * A mapping outlives its card's removal, and a rescan may give the address to another device.
   * The open file does not: an empty read of it then fails, and touches no hardware.
   */
  #checkOnBus(): void {
    if (this.#addon.transfer(this.#fd, NO_BYTES, 0, 0) === -os.errno.ENODEV)
      throw cardRemoved(this.#device);
  }

  /** One look covers a run of loads, which ends when the code that makes them pauses. */
  #allowLoads(): void {
    this.#loadsUntilLook = 0;
    this.#checkOnBus();
    this.#loadsUntilLook = LOADS_PER_LOOK;
    if (this.#awaitsPause) return;
    this.#awaitsPause = true;
    queueMicrotask(() => {
      this.#awaitsPause = false;
      this.#loadsUntilLook = 0;
    });
  }
}
