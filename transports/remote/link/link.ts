// Synchronous requests to a peer. Nothing is ever sent twice, and a link that fails stays down.
import {
  MessageChannel,
  type MessagePort,
  Worker,
  receiveMessageOnPort,
} from 'node:worker_threads';
import { type ErrorCode, MftshError, hasCode } from '../../core/errors.js';
import { type Holding, forget, hold } from '../../core/holdings.js';
import { checkInterruption, interrupted } from '../../core/interruption.js';
import { packagePath } from '../../core/package.js';
import { Cell, type LinkData, type LinkSpec, type Order, type Report } from './messages.js';

export interface Patience {
  /** How long the peer may go without finishing a reply. */
  readonly waitMs: number;
  /** Names the request if it may change the device, so that losing its reply leaves doubt. */
  readonly change?: string | undefined;
  /** Gets the replies if Ctrl-C ended the caller before they came. */
  readonly onAbandoned?: (replies: string[]) => void;
}

const DEFAULT_TIMEOUT_SECONDS = 10;
const TICK_MS = 50;
/** After a signal, a reply is still worth this wait: without it the link must be dropped. */
const GRACE_MS = 2000;
const OPEN_AGAIN = 'Check the host and the network, then open the device again.';

export function remoteTimeoutMs(): number {
  const text = process.env.MFTSH_REMOTE_TIMEOUT;
  const seconds = text ? Number(text) : DEFAULT_TIMEOUT_SECONDS;
  if (seconds >= 1 && seconds <= 3600) return seconds * 1000;
  const problem = `MFTSH_REMOTE_TIMEOUT takes seconds from 1 to 3600, not "${text ?? ''}"`;
  throw new MftshError('bad-argument', problem);
}

/** False during clean-up, which a signal must not cut short. */
function isStopping(): boolean {
  try {
    checkInterruption();
    return false;
  } catch {
    return true;
  }
}

function outcomeUnknown(change: string, reason: string): MftshError {
  return new MftshError('outcome-unknown', `the outcome of ${change} is unknown: ${reason}`, {
    hint: 'It was not sent again. Open the device again, and see whether it took effect.',
  });
}

export class Link {
  readonly #peer: string;
  readonly #delimiter: string;
  readonly #port: MessagePort;
  readonly #cells = new Int32Array(new SharedArrayBuffer(Object.keys(Cell).length * 4));
  #down: string | undefined;
  #unfinished: Holding | undefined;

  constructor(peer: string, spec: LinkSpec) {
    const { port1, port2 } = new MessageChannel();
    const workerData: LinkData = { spec, port: port2, cells: this.#cells };
    const options = { workerData, transferList: [port2], execArgv: [] };
    new Worker(packagePath('dist/remote-link.js'), options)
      .on('error', (error) => (this.#down ??= error.message))
      .unref();
    this.#peer = peer;
    this.#delimiter = spec.delimiter;
    this.#port = port1;
  }

  get isDown(): boolean {
    return this.#down !== undefined || Atomics.load(this.#cells, Cell.down) === 1;
  }

  /** The first exchange, where any failure means that the peer was never reached. */
  greet(requests: readonly string[], waitMs: number, hint: string): string {
    try {
      return this.#exchange(requests, 1, { waitMs })[0] ?? '';
    } catch (error) {
      if (!hasCode(error, 'device-lost')) throw error;
      const message = `cannot reach ${this.#peer}: ${this.#down ?? error.message}`;
      throw new MftshError('unreachable', message, { hint });
    }
  }

  /** Returns one reply for each request. Several are pipelined, and a failed one stops none. */
  ask(requests: readonly string[], patience: Patience): string[] {
    return requests.length === 0 ? [] : this.#exchange(requests, requests.length, patience);
  }

  /** Takes messages that follow a reply. */
  collect(count: number, waitMs: number): string[] {
    return count === 0 ? [] : this.#exchange([], count, { waitMs });
  }

  /** Gives the peer time to hang up first. */
  awaitEnd(waitMs: number): void {
    if (this.#down === undefined) this.#await(waitMs, false);
    this.close();
  }

  close(reason = 'it was closed'): void {
    this.#down ??= reason;
    if (Atomics.load(this.#cells, Cell.down) === 1) return;
    this.#port.postMessage('close' satisfies Order);
    // This process may be about to end, and ssh must not outlive it.
    let report: Report | undefined;
    do report = this.#await(GRACE_MS, false);
    while (report && !('down' in report));
  }

  /** Drops the link, after a reply that puts all later ones in doubt. */
  distrust(reply: string, change?: string): never {
    this.close(`it sent ${JSON.stringify(reply.slice(0, 80))}, which is no valid reply`);
    throw this.#failure('bad-reply', change);
  }

  /** The error for work that was under way, if the link is down. */
  failureOf(change: string | undefined): MftshError | undefined {
    return this.#down === undefined ? undefined : this.#failure('device-lost', change);
  }

  #exchange(requests: readonly string[], count: number, patience: Patience): string[] {
    this.#unfinished?.release();
    if (this.isDown) {
      const last = this.#down === undefined ? this.#await(GRACE_MS, false) : undefined;
      this.#down ??= last && 'down' in last ? last.down : 'it ended';
      throw this.#failure(last && 'down' in last && last.isBreach ? 'bad-reply' : 'device-lost');
    }
    const unfinished: Holding = {
      kind: 'lock',
      what: `a request to ${this.#peer}`,
      release: () => {
        if (this.#unfinished !== unfinished) return;
        const replies = this.#finish(unfinished, { ...patience, waitMs: GRACE_MS });
        patience.onAbandoned?.(replies);
      },
    };
    hold((this.#unfinished = unfinished));
    const order: Order = { requests: requests.join(this.#delimiter), replies: count };
    this.#port.postMessage(order);
    return this.#finish(unfinished, patience);
  }

  #finish(unfinished: Holding, { waitMs, change }: Patience): string[] {
    const report = this.#await(waitMs, true);
    this.#unfinished = undefined;
    forget(unfinished);
    if (report && 'replies' in report) return report.replies.split(this.#delimiter);
    const isInterrupted = !report && isStopping();
    const wait = isInterrupted ? 'before the interruption' : `in ${Math.round(waitMs / 1000)} s`;
    this.close(report?.down ?? `it did not answer ${wait}`);
    if (isInterrupted && change === undefined) throw interrupted();
    throw this.#failure(report?.isBreach ? 'bad-reply' : 'device-lost', change);
  }

  /** It counts ticks and not the clock, so that time spent suspended is not held against the peer. */
  #await(waitMs: number, heedsSignals: boolean): Report | undefined {
    const cells = this.#cells;
    for (let silentMs = 0, signalledMs = 0; silentMs < waitMs && signalledMs < GRACE_MS;) {
      const [posted, heard] = [Atomics.load(cells, Cell.posted), Atomics.load(cells, Cell.heard)];
      const received = receiveMessageOnPort(this.#port);
      if (received) return received.message as Report;
      if (Atomics.wait(cells, Cell.posted, posted, TICK_MS) !== 'timed-out') continue;
      silentMs = Atomics.load(cells, Cell.heard) === heard ? silentMs + TICK_MS : 0;
      if (heedsSignals && isStopping()) signalledMs += TICK_MS;
    }
    return undefined;
  }

  #failure(code: ErrorCode, change?: string): MftshError {
    const message = `the link to ${this.#peer} is down: ${this.#down ?? ''}`;
    if (change !== undefined) return outcomeUnknown(change, message);
    return new MftshError(code, message, { hint: OPEN_AGAIN });
  }
}
