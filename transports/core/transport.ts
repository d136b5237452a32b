import type { Target } from './target.js';

export type DeviceState = 'ready' | 'recovery' | 'virtual-function' | 'unknown-chip';

/** What can be said of a device without touching it. */
export interface DeviceEntry {
  readonly name: string;
  readonly chip: string | null;
  readonly state: DeviceState;
  readonly transport: string;
  readonly pciAddress: string | null;
  readonly pciId: number | null;
  /** Where BAR 0 lies in the host's address space. */
  readonly barAddress: number | null;
  /** As the kernel recorded it. */
  readonly revision: number | null;
  readonly aliases: readonly string[];
}

/** One line of `mftsh doctor`. */
export interface Finding {
  readonly subject: string;
  readonly path: string;
  readonly state: 'ok' | 'unavailable' | 'failed';
  readonly detail: string;
  readonly code: string | null;
  readonly nextStep: string | null;
}

export interface OpenOptions {
  /** Opens a card that secure host has locked, so that it can be given its key. */
  readonly evenIfLocked?: boolean;
}

export interface Transport {
  readonly name: string;
  /** Makes no device access. */
  list(): DeviceEntry[];
  /** The canonical form of `name`, or undefined if it is not one of this transport's. */
  resolve(name: string): string | undefined;
  /** `name` is the user's spelling, which may choose an access path. */
  open(name: string, options?: OpenOptions): Target;
  /** Frees the gateway semaphore whoever holds it, without opening the device. */
  clearSemaphore?(name: string): void;
  /** Tries each access path of one device, or with no name checks the host. */
  diagnose?(name?: string): Finding[];
}
