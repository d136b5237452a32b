import type { Progress } from '../../plugins/contract/index.js';
import { loadInkView } from './load-ink.js';
import type { Bar, Frame } from './progress-bar.js';
import { isTerminal } from './streams.js';

/** Short work never shows a bar, and so never pays for loading ink. */
const QUIET_MS = 400;
const FRAME_MS = 100;

function amount(value: number, unit: Progress['unit']): string {
  if (unit !== 'bytes') return `${Math.round(value).toLocaleString('en-US')} ${unit}`;
  return value < 2 ** 20
    ? `${(value / 2 ** 10).toFixed(1)} KiB`
    : `${(value / 2 ** 20).toFixed(1)} MiB`;
}

function duration(seconds: number): string {
  const whole = Math.ceil(seconds);
  return whole < 60 ? `${whole}s` : `${Math.floor(whole / 60)}m ${whole % 60}s`;
}

/** `rate` is in the progress's units a second. */
function frameOf({ phase, done, total, unit }: Progress, rate: number): Frame {
  const fraction = total > 0 ? Math.min(1, done / total) : 1;
  const left = rate > 0 ? `  ${duration((total - done) / rate)} left` : '';
  return {
    phase,
    fraction,
    figures: `${Math.floor(fraction * 100)}%  ${amount(rate, unit)}/s${left}`,
  };
}

/** Shows the progress of the current line on standard error, if that is a terminal. */
export class ProgressDisplay {
  #view: typeof import('./progress-bar.js') | 'loading' | undefined;
  #bar: Bar | undefined;
  #start: { phase: string; time: number; done: number } | undefined;
  #nextFrame = 0;

  get hasBegun(): boolean {
    return this.#start !== undefined;
  }

  update(progress: Progress): void {
    if (!isTerminal('stderr') || process.env.TERM === 'dumb') return;
    const time = performance.now();
    const { phase, done, total } = progress;
    if (done >= total) {
      this.end();
      return;
    }
    if (this.#start?.phase !== phase || done < this.#start.done) {
      this.#start = { phase, time, done };
      this.#nextFrame = time + (this.#bar ? FRAME_MS : QUIET_MS);
    }
    if (time < this.#nextFrame || this.#view === 'loading') return;
    if (this.#view === undefined) {
      this.#view = 'loading';
      void loadInkView('progress-bar').then((view) => (this.#view = view));
      return;
    }
    this.#nextFrame = time + FRAME_MS;
    const frame = frameOf(progress, ((done - this.#start.done) * 1000) / (time - this.#start.time));
    if (this.#bar) this.#bar.update(frame);
    else this.#bar = this.#view.openBar(frame);
  }

  end(): void {
    this.#bar?.close();
    this.#bar = undefined;
    this.#start = undefined;
  }
}
