// The lowest layer: what sysfs gives for a real card, and the simulator for a modelled one.
import { MftshError } from '../core/errors.js';
import type { Vpd } from '../core/target.js';
import type { LockKeeper } from './lock-keeper.js';

export interface ConfigPort {
  read(offset: number): number;
  /** Two dwords in one call, which Linux performs as two reads in rising order. */
  readPair(offset: number, into: Uint32Array): void;
  write(offset: number, value: number): void;
  close(): void;
}

/** Each call is exactly one aligned 32-bit bus access. Values are CR values, already swapped. */
export interface BarPort {
  load(address: number): number;
  store(address: number, value: number): void;
  close(): void;
}

/** Thrown by an access that never reached the card. The port is of no more use. */
export class BarRevoked extends MftshError {
  constructor(device: string) {
    super(
      'unsupported',
      `the kernel has taken BAR 0 of ${device} away, as when a driver claims it`,
    );
  }
}

/** Exclusion between programs on this host, for paths with no lock in hardware. */
export interface HostLock {
  lock(): void;
  /** Harmless when not held. */
  unlock(): void;
  close(): void;
}

export interface PciFunction {
  /** What messages call it. */
  readonly name: string;
  readonly address: string;
  readonly pciId: number;
  readonly vpd: Vpd;
  openConfig(): ConfigPort;
  mapBar(): BarPort;
  /** `kinds` names the vendor's lock files to take, if not both. */
  openHostLock(kinds?: string[]): HostLock;
  /** Absent for a card that dies with this process. */
  lockKeeper?(): LockKeeper | undefined;
}

export const MELLANOX_VENDOR_ID = 0x15b3;
export const BAR_BYTES = 0x100000;
