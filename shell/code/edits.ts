// Changes to a source text, which remember where each part of the result came from.

export interface Range {
  readonly start: number;
  readonly end: number;
}

interface Edit {
  readonly at: number;
  readonly text: string;
  readonly skips: number;
  readonly range: Range;
  readonly closes: boolean;
  readonly order: number;
}

export interface Rendered {
  readonly text: string;
  /** For added text, the place where it was added. */
  readonly sourceOffset: (offset: number) => number;
}

/** At one place, what ends there closes from the inside out, and the rest opens from the outside in. */
function byPlace(a: Edit, b: Edit): number {
  if (a.at !== b.at) return a.at - b.at;
  if (a.closes !== b.closes) return a.closes ? -1 : 1;
  return a.closes
    ? b.range.start - a.range.start || a.order - b.order
    : b.range.end - a.range.end || b.order - a.order;
}

export class Edits {
  readonly #source: string;
  readonly #edits: Edit[] = [];

  constructor(source: string) {
    this.#source = source;
  }

  /** Of two wraps of one range, the later is the outer. */
  wrap(range: Range, before: string, after: string): void {
    const order = this.#edits.length;
    this.#edits.push(
      { at: range.start, text: before, skips: 0, range, closes: false, order },
      { at: range.end, text: after, skips: 0, range, closes: true, order },
    );
  }

  replace(range: Range, text: string): void {
    const skips = range.end - range.start;
    this.#edits.push({ at: range.start, text, skips, range, closes: false, order: -1 });
  }

  /** Joins new text and edited ranges of the source, in any order. */
  render(pieces: readonly (string | Range)[] = [{ start: 0, end: Infinity }]): Rendered {
    const edits = this.#edits.toSorted(byPlace);
    const runs: { at: number; from: number; isCopy: boolean }[] = [];
    let text = '';
    function add(more: string, from: number, isCopy: boolean): void {
      if (more !== '') runs.push({ at: text.length, from, isCopy });
      text += more;
    }
    for (const piece of pieces) {
      if (typeof piece === 'string') {
        text += piece;
        continue;
      }
      let from = piece.start;
      for (const { at, range, skips, text: added } of edits) {
        if (range.start < piece.start || range.end > piece.end || at < from) continue;
        add(this.#source.slice(from, at), from, true);
        add(added, at, false);
        from = at + skips;
      }
      add(this.#source.slice(from, piece.end), from, true);
    }
    return {
      text,
      sourceOffset(offset): number {
        const run = runs.findLast(({ at }) => at <= offset);
        return run ? run.from + (run.isCopy ? offset - run.at : 0) : 0;
      },
    };
  }
}

/** What is left of the whole text without `moved`. */
export function around(moved: readonly Range[], length: number, gap: string): (Range | string)[] {
  const sorted = moved.toSorted((a, b) => a.start - b.start);
  return [...sorted, { start: length }].flatMap(({ start }, index) => [
    { start: sorted[index - 1]?.end ?? 0, end: start },
    gap,
  ]);
}

/** Both count from 1. */
export interface Position {
  readonly line: number;
  readonly column: number;
}

export function offsetOf(text: string, { line, column }: Position): number {
  return text.split('\n', line - 1).reduce((sum, each) => sum + each.length + 1, column - 1);
}

export function positionOf(text: string, offset: number): Position {
  const lines = text.slice(0, offset).split('\n');
  return { line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 };
}
