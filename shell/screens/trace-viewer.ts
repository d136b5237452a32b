// The trace viewer: where it looks, and what its keys do.
import type { Key } from 'node:readline';
import { setFlagsFromString } from 'node:v8';
import type { TraceEvent, TraceFeed } from '../../plugins/contract/index.js';
import { messageOf } from '../../transports/core/errors.js';
import type { Screen } from './screen.js';
import { type ViewerState, listHeight, viewerFrame } from './trace-frame.js';
import { TraceReader } from './trace-reader.js';
import { type Row, mentions } from './trace-window.js';

/** Rows read beyond the screen, so that paging a saved trace does not wait. */
const READ_AHEAD = 200;
const RATE_PERIOD_MS = 1000;
const MAX_TYPED = 200;

export class TraceViewer implements Screen {
  readonly #feed: TraceFeed;
  readonly #reader: TraceReader;
  #following: boolean;
  /** The number of the first row to show, unless following. */
  #top = 0;
  #height = 20;
  #shift = 0;
  #filter = '';
  #search = '';
  #typing: { what: 'search' | 'filter'; text: string } | undefined;
  #remark = '';
  #found = -1;
  /** While a saved trace is being read on in search of the next match. */
  #seeking = false;
  #shownAhead = 0;
  #lastCounted = -1;
  #rate = { perSecond: 0, events: 0, since: performance.now() };

  constructor(feed: TraceFeed) {
    this.#feed = feed;
    this.#following = !feed.saved;
    this.#reader = new TraceReader(feed);
    if (feed.saved) this.#reader.keeps = (event) => this.#admits({ event });
    this.#reader.wantsMore = (latest) => this.#wantsMore(latest);
  }

  run(signal: AbortSignal, onFirstData: () => void): Promise<void> {
    // Rows live just long enough to reach the old heap, which V8 would let grow fourfold.
    setFlagsFromString('--heap-growing-percent=20');
    signal.addEventListener('abort', () => this.#reader.stop());
    return this.#reader.start(onFirstData);
  }

  frame(columns: number, rows: number): string[] {
    const { window, ended, problem } = this.#reader;
    this.#height = listHeight(window, rows);
    if (this.#seeking && ended)
      [this.#seeking, this.#remark] = [false, `"${this.#search}" was not found`];
    const state: ViewerState = {
      title: this.#feed.title,
      window,
      rows: this.#onScreen(),
      mode: this.#seeking
        ? 'searching'
        : this.#following
          ? ended
            ? 'ended'
            : 'following'
          : 'paused',
      isPartial: this.#feed.saved && !ended,
      perSecond: this.#feed.saved ? this.#rateInFile() : this.#liveRate(),
      filter: this.#filter,
      search: this.#search,
      found: this.#found,
      shift: this.#shift,
      footer: this.#typing
        ? `${this.#typing.what}: ${this.#typing.text}█`
        : this.#remark || problem,
    };
    return viewerFrame(state, columns, rows);
  }

  press(key: Key): boolean {
    this.#remark = '';
    this.#seeking = false;
    if (this.#typing) this.#type(key, this.#typing);
    else if (key.name === 'q') return false;
    else
      this.#command(
        key.sequence?.length === 1 && key.name !== 'space' ? key.sequence : (key.name ?? ''),
      );
    this.#recount();
    return true;
  }

  #command(key: string): void {
    const steps: Partial<Record<string, number>> = {
      up: -1,
      k: -1,
      down: 1,
      j: 1,
      pageup: -this.#height,
      pagedown: this.#height,
    };
    const step = steps[key];
    if (step !== undefined) this.#scroll(step);
    else if (key === 'space' || key === 'p') this.#setFollowing(!this.#following);
    else if (key === 'G' || key === 'end') this.#following = true;
    else if (key === 'g' || key === 'home') this.#goTo(0);
    else if (key === 'left' || key === 'right')
      this.#shift = Math.max(0, this.#shift + (key === 'left' ? -20 : 20));
    else if (key === 'n' || key === 'N') this.#find(key === 'n');
    else if (key === '/') this.#typing = { what: 'search', text: '' };
    else if (key === 'f' || key === '&') this.#typing = { what: 'filter', text: this.#filter };
  }

  #type({ name, sequence = '', ctrl }: Key, typing: { what: string; text: string }): void {
    const isEntered = name === 'return' || name === 'enter';
    if (isEntered || name === 'escape') this.#typing = undefined;
    if (name === 'backspace') typing.text = typing.text.slice(0, -1);
    else if (ctrl && name === 'u') typing.text = '';
    else if (!/\p{Cc}/u.test(sequence)) typing.text = (typing.text + sequence).slice(0, MAX_TYPED);
    if (isEntered && typing.what === 'filter') this.#setFilter(typing.text);
    if (!isEntered || typing.what !== 'search') return;
    [this.#search, this.#found] = [typing.text, -1];
    // From the end there is only one way to look.
    this.#find(!this.#following);
  }

  /** No filter hides a loss. */
  #admits({ event }: { event: TraceEvent }): boolean {
    if (this.#filter === '') return true;
    const [, not, text = ''] = /^(!?)(.*)$/s.exec(this.#filter) ?? [];
    return text === '' || event.lost || mentions(event, text) === (not === '');
  }

  #visible(): Row[] {
    const { rows } = this.#reader.window;
    return this.#filter === '' ? rows : rows.filter((row) => this.#admits(row));
  }

  #firstIndex(rows: readonly Row[]): number {
    const last = Math.max(0, rows.length - this.#height);
    const index = this.#following ? -1 : rows.findIndex(({ number }) => number >= this.#top);
    return index === -1 ? last : index;
  }

  #onScreen(): Row[] {
    const rows = this.#visible();
    const first = this.#firstIndex(rows);
    return rows.slice(first, first + this.#height);
  }

  #setFollowing(following: boolean): void {
    this.#top = this.#onScreen()[0]?.number ?? this.#top;
    this.#following = following;
  }

  #scroll(step: number): void {
    const rows = this.#visible();
    const first = this.#firstIndex(rows);
    const wanted = Math.min(first + step, Math.max(first, rows.length - this.#height));
    const oldest = this.#reader.window.rows[0]?.number ?? 0;
    this.#goTo(rows[wanted]?.number ?? Math.max(0, oldest + Math.min(0, wanted)));
  }

  #goTo(number: number): void {
    [this.#following, this.#top] = [false, number];
    const { rows, hasSlid } = this.#reader.window;
    if (!hasSlid || number >= (rows[0]?.number ?? 0)) return;
    if (this.#feed.saved) this.#readAgain();
    else this.#remark = 'Older events have left the viewer. A capture keeps them all.';
  }

  #setFilter(filter: string): void {
    this.#filter = filter;
    if (this.#feed.saved) this.#readAgain();
  }

  #readAgain(): void {
    this.#reader.start().catch((error: unknown) => (this.#remark = messageOf(error)));
  }

  #find(forwards: boolean): void {
    if (this.#search === '') return;
    const shown = this.#onScreen();
    const isShown = shown.some(({ number }) => number === this.#found);
    const from = isShown
      ? this.#found
      : forwards
        ? (shown[0]?.number ?? 0) - 1
        : (shown.at(-1)?.number ?? 0) + 1;
    const matches = this.#visible().filter(({ event }) => mentions(event, this.#search));
    const match = forwards
      ? matches.find(({ number }) => number > from)
      : matches.findLast(({ number }) => number < from);
    if (match) this.#goTo((this.#found = match.number));
    else if (forwards && this.#feed.saved && !this.#reader.ended) this.#seeking = true;
    else
      this.#remark = `"${this.#search}" was not found ${forwards ? 'below' : 'in the rows held above'}`;
  }

  #recount(): void {
    this.#shownAhead = this.#feed.saved
      ? this.#visible().filter(({ number }) => number >= this.#top).length
      : 0;
    this.#lastCounted = this.#reader.window.latest?.number ?? -1;
    this.#reader.resume();
  }

  #wantsMore(latest: Row | undefined): boolean {
    const isNew = latest !== undefined && latest.number > this.#lastCounted && this.#admits(latest);
    this.#lastCounted = latest?.number ?? -1;
    if (isNew && this.#seeking && mentions(latest.event, this.#search)) {
      [this.#seeking, this.#following, this.#shownAhead] = [false, false, 0];
      this.#top = this.#found = latest.number;
    }
    if (isNew && latest.number >= this.#top) this.#shownAhead++;
    return this.#following || this.#seeking || this.#shownAhead < this.#height + READ_AHEAD;
  }

  #liveRate(): number {
    const [now, { events }] = [performance.now(), this.#reader.window];
    const elapsed = now - this.#rate.since;
    if (elapsed >= RATE_PERIOD_MS)
      this.#rate = {
        perSecond: ((events - this.#rate.events) * 1000) / elapsed,
        events,
        since: now,
      };
    return this.#rate.perSecond;
  }

  /** Around the rows on the screen. */
  #rateInFile(): number | null {
    const rows = this.#onScreen().filter(({ event }) => event.time !== null);
    const [first, last] = [rows[0], rows.at(-1)];
    const seconds = (last?.event.time ?? 0) - (first?.event.time ?? 0);
    return first && last && seconds > 0 ? (last.number - first.number) / seconds : null;
  }
}
