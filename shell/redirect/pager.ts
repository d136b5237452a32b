// Which pager to use, and when.
import { isOnPath } from '../eval/system-command.js';
import { widthOf } from '../render/table.js';
import { PipeOutlet } from './pipe-outlet.js';

/** Quit if it fits, keep colours, leave the text on the screen, and quit on Ctrl-C. */
const LESS = 'FRXK';

/** Undefined if there is none, or the user wants none. */
export function pagerCommand(): string | undefined {
  const { MFTSH_PAGER, PAGER, TERM } = process.env;
  if (TERM === 'dumb') return undefined;
  const command = (MFTSH_PAGER ?? PAGER ?? ['less', 'more'].find(isOnPath))?.trim();
  // A pager that cannot start would swallow the output.
  const program = /^[\w./-]+(?=\s|$)/.exec(command ?? '')?.[0];
  const isMissing = program !== undefined && !isOnPath(program);
  return !command || command === 'cat' || isMissing ? undefined : command;
}

/** One row is left for the prompt. */
export function overflowsScreen(text: string): boolean {
  const { rows, columns } = process.stdout;
  if (!rows || !columns) return false;
  const lines = text.trimEnd().split('\n', rows);
  return lines.reduce((sum, line) => sum + (Math.ceil(widthOf(line) / columns) || 1), 0) >= rows;
}

export const startPager = (command: string): PipeOutlet =>
  new PipeOutlet('/bin/sh', command, { LESS });
