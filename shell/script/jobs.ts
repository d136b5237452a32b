// The tasks, streams and sleeps that a script has under way.
import { MftshError } from '../../plugins/contract/index.js';
import { interrupted } from '../../transports/core/interruption.js';
import type { Deliver, JobEvent, Reply } from './protocol.js';
import { errorReply, valueReply } from './replies.js';

const MOST_JOBS = 1000;

interface Job {
  readonly stop: AbortController;
  items?: AsyncGenerator<unknown, void>;
  busy: boolean;
}

export class Jobs {
  readonly #jobs = new Map<number, Job>();
  readonly #deliver: Deliver;
  #awaited = 0;

  constructor(deliver: Deliver) {
    this.#deliver = deliver;
  }

  /** Whether anything could still wake the script. */
  get isIdle(): boolean {
    return this.#awaited === 0;
  }

  /** `begin` returns a promise, or for a stream its items. */
  start(id: number, begin: (signal: AbortSignal) => unknown): void {
    if (this.#jobs.has(id) || this.#jobs.size + this.#awaited >= MOST_JOBS * 2) {
      throw new MftshError(
        'bad-argument',
        `a script has at most ${MOST_JOBS} operations under way`,
      );
    }
    const job: Job = { stop: new AbortController(), busy: false };
    const started = begin(job.stop.signal);
    this.#jobs.set(id, job);
    if (!(started instanceof Promise)) job.items = started as AsyncGenerator<unknown, void>;
    else
      this.#answer(
        id,
        job,
        started.then((value: unknown) => ({ value })).finally(() => this.#jobs.delete(id)),
      );
  }

  next(id: number): void {
    const job = this.#jobs.get(id);
    if (!job?.items || job.busy) throw interrupted();
    this.#answer(id, job, job.items.next());
  }

  /** Progress arrives from a later turn, so that the script never runs inside an operation. */
  report(id: number, progress: unknown): void {
    queueMicrotask(() => this.#deliver(id, 'progress', valueReply(progress)));
  }

  cancel(id: number): void {
    const job = this.#jobs.get(id);
    this.#jobs.delete(id);
    job?.stop.abort();
    job?.items?.return().catch(() => undefined);
  }

  cancelAll(): void {
    for (const id of this.#jobs.keys()) this.cancel(id);
  }

  #answer(
    id: number,
    job: Job,
    step: Promise<{ done?: boolean | undefined; value: unknown }>,
  ): void {
    job.busy = true;
    this.#awaited++;
    const settle = (event: JobEvent, reply: Reply): void => {
      job.busy = false;
      this.#awaited--;
      this.#deliver(id, event, reply);
    };
    step.then(
      ({ done, value }) => settle(done ? 'ended' : 'settled', valueReply(value)),
      (error: unknown) => settle('settled', errorReply(error)),
    );
  }
}
