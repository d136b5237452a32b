// Runs a line with its output going to a file, a pipe or, if it turns out long, the pager.
import { somethingMustFinish } from '../../transports/core/holdings.js';
import { systemShell } from '../eval/system-command.js';
import type { Destination } from '../eval/tool-line.js';
import type { Host } from '../host.js';
import { divertOutput } from '../render/streams.js';
import { exitStatusFor } from '../signals.js';
import { FileOutlet } from './file-outlet.js';
import { type Outlet, ReaderGone } from './outlet.js';
import { overflowsScreen, pagerCommand, startPager } from './pager.js';
import { PipeOutlet } from './pipe-outlet.js';

/** Gives an exit status, or throws. */
type Work = () => Promise<number>;

class Redirection {
  readonly #host: Host;
  readonly #outlet: Outlet;
  readonly #restore: () => void;
  #failure: Error | undefined;

  constructor(host: Host, outlet: Outlet, isPager: boolean) {
    this.#host = host;
    this.#outlet = outlet;
    this.#restore = divertOutput({
      isPager,
      write: (text) => this.#write(text),
      descriptor: () => outlet.descriptor(),
    });
  }

  /** `status` is the work's own. */
  async end(status: number): Promise<number> {
    this.#host.output.flush();
    this.#restore();
    if (status === exitStatusFor('SIGINT')) {
      await this.#outlet.abandon();
      return status;
    }
    let readerStatus = 0;
    try {
      await this.#host.run(
        async () => void (readerStatus = await this.#outlet.finish(status === 0)),
      );
    } catch (error) {
      await this.#outlet.abandon();
      throw error;
    }
    if (this.#failure && !(this.#failure instanceof ReaderGone)) throw this.#failure;
    return status === 0 || status === exitStatusFor('SIGPIPE') ? readerStatus : status;
  }

  /** A change to a card goes on without its output. Other work ends, and `end` says why. */
  #write(text: string): void {
    try {
      if (!this.#failure) this.#outlet.write(text);
    } catch (error) {
      this.#failure = error as Error;
      if (!somethingMustFinish()) this.#host.cancel(new ReaderGone());
    }
  }
}

/** `work` reports its own failures. */
export async function redirected(
  host: Host,
  destination: Destination,
  work: Work,
): Promise<number> {
  const outlet =
    destination.kind === 'file'
      ? new FileOutlet(destination.path, destination.appends)
      : new PipeOutlet(systemShell(), destination.command);
  const redirection = new Redirection(host, outlet, false);
  // A bar would be drawn through what the reader prints.
  host.output.hideProgress(destination.kind === 'pipe');
  try {
    return await redirection.end(await work());
  } finally {
    host.output.hideProgress(false);
  }
}

/** The pager starts with the first output that is taller than the screen, and takes all after it. */
export async function paged(host: Host, work: Work): Promise<number> {
  const { output } = host;
  const command = process.stdout.isTTY ? pagerCommand() : undefined;
  if (command === undefined) return work();
  let redirection: Redirection | undefined;
  output.offerToPager = (text): void => {
    if (redirection || !overflowsScreen(text)) return;
    output.hideProgress();
    redirection = new Redirection(host, startPager(command), true);
  };
  try {
    const status = await work();
    output.flush();
    return redirection ? await redirection.end(status) : status;
  } finally {
    output.offerToPager = undefined;
    output.hideProgress(false);
  }
}
