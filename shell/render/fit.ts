// Breaks prose between words, where a terminal would break it anywhere.
import wrapAnsi from 'wrap-ansi';
import { isTerminal } from './streams.js';
import { table, widthOf } from './table.js';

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

const widthOfTerminal = (stream: 'stdout' | 'stderr'): number =>
  (isTerminal(stream) && process[stream].columns) || Infinity;

/** The columns that a terminal has no room for follow below, beside the first once more. */
export function tableInBands(header: string[], rows: string[][]): string {
  const width = widthOfTerminal('stdout');
  const widthAt = (index: number): number =>
    [header, ...rows].reduce((most, row) => Math.max(most, widthOf(row[index] ?? '')), 0);
  let [count, used] = [1, widthAt(0)];
  while (count < header.length && ((used += 2 + widthAt(count)) <= width || count === 1)) count++;
  const head = (row: string[]): string[] => row.slice(0, count);
  const tail = (row: string[]): string[] => row.toSpliced(1, count - 1);
  const band = table(head(header), rows.map(head));
  return count >= header.length ? band : `${band}\n\n${tableInBands(tail(header), rows.map(tail))}`;
}

/** Off a terminal it changes nothing, since programs read what is printed. */
export function fittedTo(stream: 'stdout' | 'stderr', text: string): string {
  const width = widthOfTerminal(stream);
  return width === Infinity ? text : fitted(text, width);
}
