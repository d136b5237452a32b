// Joins feeds on the host's clock. Each feed keeps its own order, whatever its times.
import type { Entry, Feed } from './entry.js';

interface Lane {
  readonly feed: Feed;
  queue: Entry[];
  taken: number;
}

const isEmpty = ({ queue, taken }: Lane): boolean => taken === queue.length;
const headTime = ({ queue, taken }: Lane): number => queue[taken]?.timeUs ?? -Infinity;

export class Merger {
  readonly #lanes: Lane[];

  constructor(feeds: readonly Feed[]) {
    this.#lanes = feeds.map((feed) => ({ feed, queue: [], taken: 0 }));
  }

  get hasMore(): boolean {
    return this.#lanes.some((lane) => lane.feed.hasMore || !isEmpty(lane));
  }

  get restMs(): number {
    return this.hasMore ? 0 : Math.min(...this.#lanes.map(({ feed }) => feed.restMs));
  }

  read(budgetMs: number): Entry[] {
    const share = this.hasMore ? 0 : budgetMs;
    for (const lane of this.#lanes) {
      // A feed with a backlog keeps it, which bounds what waits here.
      if (lane.feed.hasMore && !isEmpty(lane)) continue;
      const arrived = lane.feed.read(share);
      lane.queue = isEmpty(lane) ? arrived : [...lane.queue.slice(lane.taken), ...arrived];
      lane.taken = 0;
    }
    return this.#take(false);
  }

  /** Whatever has been read and still waits for a slower feed. */
  flush(): Entry[] {
    return this.#take(true);
  }

  #take(all: boolean): Entry[] {
    const merged: Entry[] = [];
    for (;;) {
      if (!all && this.#lanes.some((lane) => lane.feed.hasMore && isEmpty(lane))) return merged;
      const [first, ...others] = this.#lanes
        .filter((lane) => !isEmpty(lane))
        .sort((a, b) => headTime(a) - headTime(b) || 0);
      if (!first) return merged;
      if (others.length === 0 && merged.length + first.taken === 0) return first.queue.splice(0);
      const until = Math.min(...others.map(headTime));
      do merged.push(first.queue[first.taken++] as Entry);
      while (!isEmpty(first) && headTime(first) <= until);
    }
  }
}
