// Where the cursor stands in unfinished JavaScript: in which call, argument, option and string.

export interface Bracket {
  readonly opener: string;
  /** For a call, what stands before the bracket. */
  readonly callee: string;
  /** How many commas have passed. */
  index: number;
  /** The text of the first argument, if that is a string. */
  first?: string;
  /** In an object, the keys so far. The last is the one whose value is being typed. */
  readonly keys: string[];
  isAtKey: boolean;
}

export interface Cursor {
  /** The outermost first. */
  readonly brackets: readonly Bracket[];
  /** If it stands inside a string. */
  readonly string?: { readonly quote: string; readonly text: string };
}

const TOKEN = /\/\/.*|(['"`])((?:\\[^]|(?!\1)[^\\])*)(\1)?|[\w$.]+|\S/g;

export function cursorAfter(code: string): Cursor {
  const brackets: Bracket[] = [];
  let before = '';
  for (const [token, quote, text = '', closer] of code.matchAll(TOKEN)) {
    const inner = brackets.at(-1);
    if (quote !== undefined && closer === undefined) {
      const [, , last] = /^(.*\$\{)([^}]*)$/s.exec(quote === '`' ? text : '') ?? [];
      return last === undefined ? { brackets, string: { quote, text } } : cursorAfter(last);
    }
    if (quote !== undefined && inner?.index === 0) inner.first ??= text;
    if (/^[([{]$/.test(token))
      brackets.push({ opener: token, callee: before, index: 0, keys: [], isAtKey: token === '{' });
    else if (/^[)\]}]$/.test(token)) brackets.pop();
    else if (inner && token === ',') {
      inner.index++;
      inner.isAtKey = inner.opener === '{';
    } else if (inner?.isAtKey && token === ':') {
      inner.keys.push(before.replace(/['"]/g, ''));
      inner.isAtKey = false;
    }
    before = token;
  }
  return { brackets };
}
