// Takes over the whole terminal for a view, and gives it back as it was.
import { type Key, emitKeypressEvents } from 'node:readline';
import { PassThrough } from 'node:stream';
import { type Holding, MftshError, hold, release } from '../../plugins/contract/index.js';
import { writeAll } from '../../transports/core/write-all.js';
import { loadInkView } from '../render/load-ink.js';

export interface Screen {
  /** Exactly what to show now. Lines are cut at the right edge. */
  frame(columns: number, rows: number): string[];
  /** Returns false to leave the screen. */
  press(key: Key): boolean;
  /** Feeds the screen until `signal` is aborted. If it fails, the screen closes. */
  run(signal: AbortSignal, onFirstData: () => void): Promise<void>;
}

const FRAME_MS = 100;
/** The rest of the time belongs to whatever feeds the screen. */
const DRAWING_SHARE = 0.15;
const ENTER = '\x1b[?1049h\x1b[H';
const CLEAR = '\x1b[2J\x1b[H';
const LEAVE = '\x1b[?1049l\x1b[?25h';

export const hasTerminal = (): boolean =>
  process.stdin.isTTY && process.stdout.isTTY && process.env.TERM !== 'dumb';

export async function showScreen(screen: Screen, outer: AbortSignal | undefined): Promise<void> {
  if (!hasTerminal()) throw new MftshError('unsupported', 'this view needs a terminal');
  const { openCanvas } = await loadInkView('canvas');
  // Ctrl-C may have given the terminal back to the prompt meanwhile.
  outer?.throwIfAborted();
  const { stdin, stdout } = process;
  const ended = new AbortController();
  const end = (): void => ended.abort();
  stdout.write(ENTER);
  const canvas = openCanvas(stdout);
  let restUntil: number | undefined;
  function draw(): void {
    const began = performance.now();
    // One row is left for the cursor, or ink would clear the whole terminal for each frame.
    canvas.draw(screen.frame(stdout.columns || 80, Math.max(1, (stdout.rows || 24) - 1)));
    // The first frame also pays for compiling ink, so its time says nothing about the next.
    restUntil = restUntil === undefined ? 0 : began + (performance.now() - began) / DRAWING_SHARE;
  }
  function drawIfOpen(): void {
    if (!ended.signal.aborted) draw();
  }
  function redraw(): void {
    canvas.forget();
    stdout.write(CLEAR);
    canvas.draw([]);
    draw();
  }

  // The prompt's own key handling is attached to stdin for good, so this has a stream of its own.
  const keys = new PassThrough();
  emitKeypressEvents(keys);
  keys.on('keypress', (_text, key: Key) => {
    if ((key.ctrl && key.name === 'c') || !screen.press(key)) end();
    else drawIfOpen();
  });
  const onData = (data: string | Buffer): void => void keys.write(data);
  const frames = setInterval(() => {
    if (performance.now() >= (restUntil ?? 0)) draw();
  }, FRAME_MS);
  const terminal: Holding = {
    kind: 'resource',
    what: 'the terminal',
    release(): void {
      clearInterval(frames);
      stdout.off('resize', redraw);
      canvas.close(false);
      writeAll(stdout.fd, LEAVE);
      stdin.off('data', onData).pause().setRawMode(false);
    },
  };
  hold(terminal);
  stdout.on('resize', redraw);
  stdin.setRawMode(true).on('data', onData).resume();
  outer?.addEventListener('abort', end);
  try {
    await new Promise<void>((resolve, reject) => {
      ended.signal.addEventListener('abort', () => resolve());
      // Not at once, so that the frame holds all that came with the first data.
      screen.run(ended.signal, () => setImmediate(drawIfOpen)).catch(reject);
    });
  } finally {
    end();
    outer?.removeEventListener('abort', end);
    release(terminal);
  }
}
