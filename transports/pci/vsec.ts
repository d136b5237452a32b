// The vendor-specific capability gateway. Source: mstflint mtcr_ul/mtcr_ul_com.c.
import { ALL_ONES, extract, hex, insert } from '../core/bits.js';
import { Deadline, LOCK_TIMEOUT_MS } from '../core/deadline.js';
import { MftshError, hasCode } from '../core/errors.js';
import type { Gateway } from '../core/gateway.js';
import { uninterrupted } from '../core/interruption.js';
import { Space } from '../core/spaces.js';
import type { Scan } from '../core/target.js';
import { checkPresent, findCapability } from './config-space.js';
import type { LockKeeper } from './lock-keeper.js';
import type { ConfigPort } from './ports.js';

export const VSEC_CAPABILITY_ID = 0x09;
export const Vsec = { control: 0x04, counter: 0x08, semaphore: 0x0c, address: 0x10, data: 0x14 };
export const VSEC_FLAG = 0x80000000;
const VSEC_SYNDROME = 0x40000000;
/** In the control register: the address register now holds the size of the space. */
export const VSEC_SIZE_VALID = 1 << 28;
const VSEC_OUT_OF_RANGE = 3;
/** Newer chips keep their PCI-side registers in a twin of each of these spaces. */
const TWIN_SPACE_OFFSET = 0x100;
const TWINNED: number[] = [
  Space.icmdExtended,
  Space.cr,
  Space.icmd,
  Space.crScan,
  Space.semaphores,
];

const FLAG_TIMEOUT_MS = 500;
/** About 50 ms of waiting, which is longer than a turn. */
const TRIES_PER_STALE_CHECK = 256;
const NO_SPACE = -1;

/** The capability's offset, unless it is absent or of a type that is not a CR gateway. */
export function findVsec(config: ConfigPort): number | undefined {
  const capability = findCapability(config, VSEC_CAPABILITY_ID);
  return capability && capability.header >>> 24 === 0 ? capability.offset : undefined;
}

export class VsecGateway implements Gateway {
  readonly device: string;
  readonly kind = 'VSEC';
  readonly addressLimit = 2 ** 30;
  readonly turnMs = 16;
  readonly #config: ConfigPort;
  readonly #base: number;
  readonly #flagAndData = new Uint32Array(2);
  readonly #keeper: LockKeeper | undefined;
  /** In the lock record, where there is one, so that it outlives SIGKILL. */
  readonly #notedTicket: Uint32Array;
  #ticket = 0;
  /** The control register as last read under this lock. It means nothing after unlocking. */
  #control: number | undefined;
  #space = NO_SPACE;

  constructor(device: string, config: ConfigPort, base: number, keeper?: LockKeeper) {
    this.#keeper = keeper;
    this.#notedTicket = keeper?.ticket ?? new Uint32Array(1);
    this.device = device;
    this.#config = config;
    this.#base = base;
  }

  lock(): void {
    this.#control = undefined;
    this.#space = NO_SPACE;
    let deadline: Deadline | undefined;
    for (let tries = 1; !this.#tryLock(); tries++) {
      deadline ??= new Deadline(LOCK_TIMEOUT_MS, 0.2);
      if (tries % TRIES_PER_STALE_CHECK === 0) this.#freeIfStale();
      if (deadline.wait() || this.#freeIfStale()) continue;
      throw new MftshError('semaphore-held', `the VSEC semaphore of ${this.device} is held`, {
        hint: `If no other tool is running, free it: "mftsh mcra -c ${this.device}".`,
      });
    }
  }

  #freeIfStale(): boolean {
    const isHeldWith = (ticket: number): boolean => this.get(Vsec.semaphore) === ticket;
    return this.#keeper?.freeStaleTicket(isHeldWith, () => this.unlock()) ?? false;
  }

  #noteTicket(ticket: number): void {
    this.#notedTicket[0] = this.#ticket = ticket;
  }

  #tryLock(): boolean {
    const owner = this.get(Vsec.semaphore);
    if (owner === ALL_ONES) checkPresent(this.device, this.#config);
    if (owner !== 0) return false;
    this.#noteTicket(this.get(Vsec.counter));
    // A ticket of 0 would read back as ours without locking anything.
    if (this.#ticket === 0) return false;
    this.#set(Vsec.semaphore, this.#ticket);
    if (this.get(Vsec.semaphore) === this.#ticket) return true;
    this.#noteTicket(0);
    return false;
  }

  unlock(): void {
    this.#set(Vsec.semaphore, 0);
    this.#noteTicket(0);
  }

  abandon(): void {
    if (this.#ticket !== 0 && this.get(Vsec.semaphore) === this.#ticket) this.unlock();
    this.#noteTicket(0);
  }

  /** Selects the space, and reports whether the chip took it. */
  hasSpace(space: number): boolean {
    this.#space = NO_SPACE;
    this.#set(Vsec.control, insert(this.controlNow(), 0, 16, space));
    const control = (this.#control = this.get(Vsec.control));
    if (control === ALL_ONES) checkPresent(this.device, this.#config);
    if (extract(control, 29, 3) === 0 || extract(control, 0, 16) !== space) return false;
    this.#space = space;
    return true;
  }

  read(space: number, address: number): number {
    this.#select(space);
    this.#set(Vsec.address, address);
    const pair = this.#flagAndData;
    let deadline: Deadline | undefined;
    for (;;) {
      try {
        this.readFlagAndData(pair);
      } catch (error) {
        // As in #statusOfWrite.
        if (!hasCode(error, 'io')) throw error;
        this.readFlagAndData(pair);
      }
      const status = pair[0] ?? 0;
      if (status === ALL_ONES || pair[1] === ALL_ONES) checkPresent(this.device, this.#config);
      if (status >= VSEC_FLAG) {
        return status & VSEC_SYNDROME
          ? this.read(this.#twinAfterSyndrome(space, address), address)
          : (pair[1] ?? 0);
      }
      deadline ??= new Deadline(FLAG_TIMEOUT_MS);
      this.#waitForFlag(deadline, `read of ${hex(address)}`);
    }
  }

  write(space: number, address: number, value: number): void {
    this.#select(space);
    this.#set(Vsec.data, value);
    this.#set(Vsec.address, address + VSEC_FLAG);
    let deadline: Deadline | undefined;
    let status: number;
    while ((status = this.#statusOfWrite()) >= VSEC_FLAG) {
      if (status === ALL_ONES) checkPresent(this.device, this.#config);
      deadline ??= new Deadline(FLAG_TIMEOUT_MS);
      this.#waitForFlag(deadline, `write to ${hex(address)}, which may yet land`);
    }
    if (status & VSEC_SYNDROME) this.write(this.#twinAfterSyndrome(space, address), address, value);
  }

  /** Each read leaves the next valid address behind. Source: Linux mlx5/core/lib/pci_vsc.c. */
  scan(first: number, count: number): Scan {
    if (!this.hasSpace(Space.crScan) || !((this.#control ?? 0) & VSEC_SIZE_VALID)) {
      throw new MftshError('unsupported', `${this.device} has no scan space of known size`);
    }
    const end = extract(this.get(Vsec.address), 0, 30);
    const pairs: number[] = [];
    let next = first;
    while (next < end && pairs.length < count * 2) {
      const address = next;
      pairs.push(address, this.read(Space.crScan, address));
      next = extract(this.#flagAndData[0] ?? 0, 0, 30);
      if (next > address && next % 4 === 0) continue;
      throw new MftshError(
        'bad-reply',
        `${this.device}: the scan does not go on from ${hex(address)}`,
      );
    }
    return { pairs: Uint32Array.from(pairs), next, end };
  }

  protected controlNow(): number {
    return this.#control ?? this.get(Vsec.control);
  }

  /** The data half counts only if the flag, read just before it, was set. */
  protected readFlagAndData(into: Uint32Array): void {
    this.#config.readPair(this.#base + Vsec.address, into);
  }

  /** The access is under way and may take or free a semaphore, so its outcome is asked for twice. */
  #statusOfWrite(): number {
    try {
      return this.get(Vsec.address);
    } catch (error) {
      if (!hasCode(error, 'io')) throw error;
      return this.get(Vsec.address);
    }
  }

  #select(space: number): void {
    if (space === this.#space || this.hasSpace(space)) return;
    throw new MftshError('unsupported', `${this.device} has no address space ${hex(space)}`);
  }

  #twinAfterSyndrome(space: number, address: number): number {
    const code = extract(this.get(Vsec.control), 24, 4);
    const twin = space + TWIN_SPACE_OFFSET;
    if (code === VSEC_OUT_OF_RANGE && TWINNED.includes(space) && this.hasSpace(twin)) return twin;
    const reason = code === VSEC_OUT_OF_RANGE ? 'out of range' : `syndrome ${code}`;
    const place = `${hex(address)} in space ${hex(space % TWIN_SPACE_OFFSET)}`;
    throw new MftshError('io', `${this.device} refused address ${place}: ${reason}`);
  }

  /** An access in flight is seen through, since it may be the one that takes a semaphore. */
  #waitForFlag(deadline: Deadline, access: string): void {
    if (uninterrupted(() => deadline.wait())) return;
    const problem = `the VSEC gateway took over ${FLAG_TIMEOUT_MS} ms on a ${access}`;
    throw new MftshError('timeout', `${this.device}: ${problem}`, {
      hint: 'The chip may be resetting. Run "mftsh doctor".',
    });
  }

  protected get(register: number): number {
    return this.#config.read(this.#base + register);
  }

  #set(register: number, value: number): void {
    this.#config.write(this.#base + register, value);
  }
}
