import { stripVTControlCharacters } from 'node:util';
import stringWidth from 'string-width';
import { paint } from './text.js';

/** Loading string-width takes tens of milliseconds, which plain ASCII need not pay. */
export function widthOf(cell: string): number {
  const text = stripVTControlCharacters(cell);
  return /^[ -~°▁-█]*$/.test(text) ? text.length : stringWidth(text);
}

export function columns(rows: readonly (readonly string[])[], indent = ''): string {
  const widths: number[] = [];
  for (const row of rows) {
    row.forEach((cell, index) => (widths[index] = Math.max(widths[index] ?? 0, widthOf(cell))));
  }
  const padded = (cell: string, index: number): string =>
    cell + ' '.repeat((widths[index] ?? 0) - widthOf(cell));
  return rows.map((row) => (indent + row.map(padded).join('  ')).trimEnd()).join('\n');
}

export function table(header: readonly string[], rows: readonly (readonly string[])[]): string {
  return columns([header.map((title) => paint.bold(title)), ...rows]);
}
