import { MftshError } from './errors.js';

/** The number of a signal that the host has yet to handle. The addon's handler writes it. */
export const pendingSignal = new Int32Array(new SharedArrayBuffer(4));

let shielded = false;

export function interrupted(): MftshError {
  return new MftshError('interrupted', 'interrupted');
}

/** Stops the caller if a signal is pending. Call it only where stopping is safe. */
export function checkInterruption(): void {
  if (pendingSignal[0] !== 0 && !shielded) throw interrupted();
}

/** Runs clean-up, which must finish even though a signal is pending. */
export function uninterrupted<Result>(work: () => Result): Result {
  const outer = shielded;
  shielded = true;
  try {
    return work();
  } finally {
    shielded = outer;
  }
}

/** For the host, after JavaScript was ended inside `uninterrupted`. */
export function dropShield(): void {
  shielded = false;
}
