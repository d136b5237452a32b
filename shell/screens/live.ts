// Streams whose every item is a whole state.
import { loadInkView } from '../render/load-ink.js';
import { paint } from '../render/text.js';
import type { Screen } from './screen.js';

/** A screen that shows the latest state, and scrolls if that is too long. */
export function liveScreen<State>(
  open: (signal: AbortSignal) => AsyncIterable<State>,
  text: (state: State) => string,
): Screen {
  let latest: { state: State } | undefined;
  let [top, page] = [0, 1];
  return {
    async run(signal, onFirstData): Promise<void> {
      for await (const state of open(signal)) {
        if (!latest) onFirstData();
        latest = { state };
      }
    },
    frame(_columns, rows): string[] {
      const lines = latest ? text(latest.state).split('\n') : ['Reading...'];
      page = Math.max(1, rows - 1);
      top = Math.max(0, Math.min(top, lines.length - page));
      const footer =
        lines.length > page
          ? `q quit  ↑↓ scroll (${top + 1}-${top + page} of ${lines.length})`
          : 'q quit';
      return [...lines.slice(top, top + page), paint.dim(footer)];
    },
    press({ name }): boolean {
      const steps: Partial<Record<string, number>> = {
        up: -1,
        k: -1,
        down: 1,
        j: 1,
        pageup: -page,
        pagedown: page,
      };
      top += steps[name ?? ''] ?? 0;
      return name !== 'q' && name !== 'escape';
    },
  };
}

/** Draws each item over the last, below the prompt, and leaves the final one standing. */
export async function redrawInPlace(
  items: AsyncIterable<unknown>,
  text: (item: unknown) => string,
  signal: AbortSignal | undefined,
): Promise<void> {
  const { openCanvas } = await loadInkView('canvas');
  // Ctrl-C may have given the terminal back to the prompt meanwhile.
  signal?.throwIfAborted();
  const { stdout } = process;
  const canvas = openCanvas(stdout);
  // At once, so that the message of a Ctrl-C comes below the drawing.
  const close = (): void => canvas.close(true);
  signal?.addEventListener('abort', close);
  try {
    for await (const item of items) {
      const lines = text(item).split('\n');
      const room = Math.max(2, (stdout.rows || 24) - 2);
      canvas.draw(
        lines.length > room
          ? [...lines.slice(0, room - 1), paint.dim(`... and ${lines.length - room + 1} more`)]
          : lines,
      );
    }
  } finally {
    signal?.removeEventListener('abort', close);
    if (!signal?.aborted) close();
  }
}
