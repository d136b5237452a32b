// Breaks prose between words, where a terminal would break it anywhere.
import wrapAnsi from 'wrap-ansi';
import { isTerminal } from './streams.js';
import { widthOf } from './table.js';

/** The margin, and any columns before the last. */
const HEAD = /^(.*\S {2,}| *)(.*)$/;
const NARROWEST_TEXT = 24;
const FALLBACK_INDENT = 6;

function fitLine(line: string, width: number): string {
  if (widthOf(line) <= width) return line;
  const [, head = '', text = ''] = HEAD.exec(line) ?? [];
  const hasRoom = width - widthOf(head) >= NARROWEST_TEXT;
  const indent = hasRoom ? widthOf(head) : FALLBACK_INDENT;
  const lineBreak = `\n${' '.repeat(indent)}`;
  // A long word stays whole, so that a path can be copied.
  const lines = wrapAnsi(text, Math.max(1, width - indent)).split('\n');
  const start = hasRoom ? head : head.trimEnd() + (head.trim() && lineBreak);
  return start + lines.join(lineBreak);
}

/** A line that is too long goes on under its last column. */
export function fitted(text: string, width: number): string {
  return text
    .split('\n')
    .map((line) => fitLine(line, width))
    .join('\n');
}

/** Off a terminal it changes nothing, since programs read what is printed. */
export function fittedTo(stream: 'stdout' | 'stderr', text: string): string {
  const width = isTerminal(stream) ? process[stream].columns : 0;
  return width > 0 ? fitted(text, width) : text;
}
