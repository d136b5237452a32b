// Draws lines of text through ink, over the last drawing.
import { Box, Text, Transform, render } from 'ink';
import type { ReactElement } from 'react';
import sliceAnsi from 'slice-ansi';

interface Canvas {
  draw(lines: readonly string[]): void;
  /** After a resize, when what is on the screen no longer matches what ink remembers. */
  forget(): void;
  close(keep: boolean): void;
}

/** ink remembers every text that it measures, for ever. So it measures only this placeholder. */
function Lines({ lines, columns }: { lines: readonly string[]; columns: number }): ReactElement {
  return (
    <Box flexDirection="column">
      {lines.map((line, row) => (
        <Transform key={row} transform={() => sliceAnsi(line, 0, columns)}>
          <Text> </Text>
        </Transform>
      ))}
    </Box>
  );
}

export function openCanvas(stdout: NodeJS.WriteStream): Canvas {
  const app = render(null, { stdout, patchConsole: false, exitOnCtrlC: false, maxFps: 60 });
  let drawn: string | undefined;
  return {
    draw(lines): void {
      if (drawn === lines.join('\n')) return;
      drawn = lines.join('\n');
      app.rerender(<Lines lines={lines} columns={stdout.columns || 80} />);
    },
    forget: () => app.clear(),
    close(keep): void {
      if (!keep) {
        app.rerender(null);
        app.clear();
      }
      app.unmount();
    },
  };
}
