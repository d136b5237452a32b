// SIGKILL allows no clean-up, so each hardware lock is also noted where the next mftsh finds it.

/** These numbers are stored. docs/first-run.md gives the format. */
export const ClaimKind = {
  /** A lock of the semaphore space, which reads back as `value` while it is ours. */
  key: 1,
  /** A CR semaphore, which does not tell who holds it. */
  semaphore: 2,
  /** Bit 0 of `address` is cleared under the flash semaphore. `value` is to be put back. */
  pause: 3,
  /** The update handle `value`, for the component `address`. */
  update: 4,
} as const;

export interface Claim {
  readonly kind: number;
  readonly address: number;
  readonly value: number;
}

export interface ClaimKeeper {
  /** Returns the way to withdraw the claim. */
  note(claim: Claim): () => void;
  /** Frees what a dead mftsh provably holds, and returns whether there was anything. */
  freeStale(): boolean;
}

/** By device name. Only a card of this host has one. */
export const claimKeepers = new Map<string, ClaimKeeper>();

export const NO_CLAIM = (): void => undefined;

/** Note a keyed lock before it is asked for, and any other only once it is certainly ours. */
export function noteClaim(device: string, claim: Claim): () => void {
  return claimKeepers.get(device)?.note(claim) ?? NO_CLAIM;
}

/** For a caller that is about to give up on a lock. If it is true, try again. */
export function freeStaleLocks(device: string): boolean {
  return claimKeepers.get(device)?.freeStale() ?? false;
}
