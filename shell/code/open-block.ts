// A block is read to its end even if it has a mistake, because the lines inside it must never run
// by themselves.
import { tokenizer } from 'acorn';
import { OPTIONS, UNENDED } from './parse.js';

interface Token {
  readonly label: string;
  readonly endsLine: boolean;
}

const CLOSERS: Partial<Record<string, string>> = { '(': ')', '[': ']', '{': '}', '${': '}' };

/** The rest of a line with a bad token is passed over. */
function* tokensOf(text: string): Generator<Token> {
  for (let rest = text; rest !== '';) {
    try {
      for (const { type, end } of tokenizer(rest, OPTIONS))
        yield {
          label: type.label,
          endsLine: /^[ \t]*(\/\/|\n|$)/.test(rest.slice(end, end + 200)),
        };
      return;
    } catch (error) {
      const { message, pos } = error as SyntaxError & { pos: number };
      if (UNENDED.test(message)) yield { label: '{', endsLine: true };
      rest = UNENDED.test(message) ? '' : rest.slice(pos).replace(/^[^\n]*\n?/, '');
    }
  }
}

/** Whether a block is open, or `text` ends in the head of an `if` or a loop, whose body is to come. */
export function hasOpenBlock(text: string): boolean {
  const open: { closer: string; isBlock: boolean; isHead: boolean }[] = [];
  let [before, awaitsBody] = ['', false];
  for (const { label, endsLine } of tokensOf(text)) {
    const closer = CLOSERS[label];
    const isHead = /^(if|for|while)$/.test(before);
    if (closer) open.push({ closer, isBlock: closer === '}' || endsLine || isHead, isHead });
    const closed = open.findLastIndex((each) => each.closer === label);
    awaitsBody = label === 'else' || (closed !== -1 && (open.splice(closed)[0]?.isHead ?? false));
    before = label;
  }
  return awaitsBody || open.some(({ isBlock }) => isBlock);
}
