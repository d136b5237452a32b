// Turns signals into cancellation, and gives back every lock however the process ends.
import { constants } from 'node:os';
import { pendingSignal } from '../transports/core/interruption.js';
import { optionalAddon } from '../transports/native/addon.js';

const FATAL_SIGNALS = ['SIGTERM', 'SIGHUP'] as const;

export function exitStatusFor(signal: NodeJS.Signals): number {
  return 128 + constants.signals[signal];
}

/** Call it again after anything that installs its own handlers, as `breakOnSigint` does. */
export function armSignalFlag(): void {
  optionalAddon()?.watchSignals(pendingSignal);
}

export function clearPendingSignal(): void {
  optionalAddon()?.acknowledgeSignal();
  pendingSignal[0] = 0;
}

/** Lets device work go on after Ctrl-C, and returns whether there was one. Exits on the others. */
export function settlePendingSignal(): boolean {
  const pending = pendingSignal[0];
  if (pending === 0) return false;
  const fatal = FATAL_SIGNALS.find((name) => constants.signals[name] === pending);
  if (fatal) process.exit(exitStatusFor(fatal));
  clearPendingSignal();
  return true;
}

export function handleSignals(onInterrupt: () => void): void {
  process.on('SIGINT', () => {
    onInterrupt();
    settlePendingSignal();
  });
  for (const name of FATAL_SIGNALS) process.on(name, () => process.exit(exitStatusFor(name)));
  // Node ignores it until ink has listened for it. Then it would kill where a write should fail.
  process.on('SIGXFSZ', () => undefined);
  armSignalFlag();
}
