import { clearLine, moveCursor } from 'node:readline';
import { Box, Text, render } from 'ink';
import type { ReactElement } from 'react';
import { paintError } from './text.js';

export interface Frame {
  readonly phase: string;
  readonly fraction: number;
  readonly figures: string;
}

const WIDEST_BAR = 30;

function ProgressBar({ phase, fraction, figures }: Frame): ReactElement {
  const room = (process.stderr.columns || 80) - phase.length - figures.length - 3;
  const width = Math.max(0, Math.min(WIDEST_BAR, room));
  const filled = Math.round(fraction * width);
  const bar = paintError.cyan('█'.repeat(filled)) + paintError.dim('░'.repeat(width - filled));
  return (
    <Box>
      <Text wrap="truncate">{`${phase} ${bar} ${figures}`}</Text>
    </Box>
  );
}

export interface Bar {
  update(frame: Frame): void;
  close(): void;
}

export function openBar(first: Frame): Bar {
  const options = { stdout: process.stderr, patchConsole: false, exitOnCtrlC: false };
  const app = render(<ProgressBar {...first} />, options);
  return {
    update: (frame) => app.rerender(<ProgressBar {...frame} />),
    close(): void {
      // ink's own way, with a frame still to be drawn, also erases the line above.
      app.unmount();
      moveCursor(process.stderr, 0, -1);
      clearLine(process.stderr, 0);
    },
  };
}
