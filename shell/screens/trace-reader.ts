// Fills the viewer's window. A saved trace is read only as far as it is looked at, and is read
// again from the start to go back past the window.
import { messageOf } from '../../transports/core/errors.js';
import type { TraceEvent, TraceFeed } from '../../plugins/contract/index.js';
import { type Row, TraceWindow } from './trace-window.js';

export class TraceReader {
  /** For a saved trace, whose few matches would otherwise slide out among the rest. */
  keeps: (event: TraceEvent) => boolean = () => true;
  window = new TraceWindow(this.keeps);
  ended = false;
  problem: string | undefined;
  /** For a saved trace: whether to read on, given the latest row. */
  wantsMore: (latest: Row | undefined) => boolean = () => true;
  readonly #feed: TraceFeed;
  #pass = new AbortController();
  #wake: (() => void) | undefined;

  constructor(feed: TraceFeed) {
    this.#feed = feed;
  }

  /** Rejects only if not one event could be read. */
  async start(onFirstEvent?: () => void): Promise<void> {
    this.stop();
    const { signal } = (this.#pass = new AbortController());
    const window = (this.window = new TraceWindow(this.keeps));
    this.ended = false;
    const mustWait = (): boolean =>
      this.#feed.saved && !signal.aborted && !this.wantsMore(window.latest);
    try {
      for await (const events of this.#feed.open(signal)) {
        for (const event of events) {
          if (signal.aborted) return;
          window.add(event);
          if (window.events === 1) onFirstEvent?.();
          while (mustWait()) await new Promise<void>((resolve) => (this.#wake = resolve));
        }
      }
    } catch (error) {
      if (signal.aborted) return;
      if (window.events === 0) throw error;
      this.problem = messageOf(error);
    }
    if (!signal.aborted) this.ended = true;
  }

  /** Call it when `wantsMore` may have changed its mind. */
  resume(): void {
    this.#wake?.();
    this.#wake = undefined;
  }

  stop(): void {
    this.#pass.abort();
    this.resume();
  }
}
