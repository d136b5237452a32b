// A script runs on the main thread, where nothing else can run to stop it. So a second isolate,
// on a thread of its own, watches the clock and the signal flag.
import { constants } from 'node:os';
import type ivm from 'isolated-vm';
import { pendingSignal } from '../../transports/core/interruption.js';

const State = { watching: 0, dismissed: 1, timedOut: 2, signalled: 3 };
const POLL_MS = 20;

/** Raising the flag also ends a wait inside a device operation. */
const WATCH = `
  const [script, signal, state, end] = [$0, new Int32Array($1), new Int32Array($2), $3];
  while (Atomics.wait(state, 0, ${State.watching}, ${POLL_MS}) === 'timed-out') {
    const reason = Atomics.load(signal, 0) ? ${State.signalled} : Date.now() >= end ? ${State.timedOut} : 0;
    if (reason === 0 || Atomics.compareExchange(state, 0, ${State.watching}, reason) !== 0) continue;
    Atomics.compareExchange(signal, 0, 0, ${constants.signals.SIGALRM});
    script.dispose();
  }`;

export interface Watchdog {
  /** Settles once it has stopped the script, or has been dismissed. */
  readonly ended: Promise<void>;
  reason(): 'timeout' | 'signal' | undefined;
  dismiss(): void;
}

export function startWatchdog(
  library: typeof ivm,
  script: ivm.Isolate,
  seconds = Infinity,
): Watchdog {
  const state = new Int32Array(new SharedArrayBuffer(4));
  const isolate = new library.Isolate({ memoryLimit: 8 });
  const shared = [pendingSignal, state].map(({ buffer }) =>
    new library.ExternalCopy(buffer).copyInto(),
  );
  const dispose = (): void => isolate.dispose();
  const watching = isolate
    .createContextSync()
    .evalClosure(WATCH, [script, ...shared, Date.now() + seconds * 1000]);
  return {
    ended: watching.then(dispose, dispose),
    reason(): ReturnType<Watchdog['reason']> {
      const now = Atomics.load(state, 0);
      return now === State.timedOut ? 'timeout' : now === State.signalled ? 'signal' : undefined;
    },
    dismiss(): void {
      Atomics.compareExchange(state, 0, State.watching, State.dismissed);
      Atomics.notify(state, 0);
    },
  };
}
