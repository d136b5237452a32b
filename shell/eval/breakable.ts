// Runs a script so that Ctrl-C can end it even where it looks for no signal.
import type { Script } from 'node:vm';
import { errnoOf } from '../../transports/core/errors.js';
import { interrupted } from '../../transports/core/interruption.js';
import type { Host } from '../host.js';
import { isDiverted } from '../render/streams.js';
import { armSignalFlag } from '../signals.js';

/**
 * Node changes its handler of SIGINT on the way in and out, and a signal in between kills the process.
 * So for those two moments the terminal is in raw mode, where Ctrl-C is no signal.
 */
export class Breakable {
  readonly #host: Host;
  #wasRaw: boolean | undefined;

  constructor(host: Host) {
    this.#host = host;
  }

  /** The script must call `hearSignals` first, and `holdSignals` last. */
  run(script: Script): unknown {
    this.holdSignals();
    try {
      return script.runInThisContext({ breakOnSigint: true });
    } catch (error) {
      if (errnoOf(error) !== 'ERR_SCRIPT_EXECUTION_INTERRUPTED') throw error;
      this.#host.cancel();
      throw interrupted();
    } finally {
      this.hearSignals();
    }
  }

  holdSignals(): void {
    // A pager that the script has started is setting the terminal's modes itself.
    if (!this.#host.interactive || isDiverted()) return;
    this.#wasRaw = process.stdin.isRaw;
    process.stdin.setRawMode(true);
  }

  hearSignals(): void {
    // The signal flag must go in front of the handler that Node has just installed.
    armSignalFlag();
    if (this.#wasRaw !== undefined) process.stdin.setRawMode(this.#wasRaw);
    this.#wasRaw = undefined;
  }
}
