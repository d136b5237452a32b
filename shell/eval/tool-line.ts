// Splits a tool's line into words, and finds where its output goes. It is no shell: it takes quotes,
// variables, `~`, `>`, `>>` and `|`, and refuses the rest.
import { homedir } from 'node:os';
import { usageError } from '../../plugins/contract/index.js';

export type Destination =
  | { readonly kind: 'file'; readonly path: string; readonly appends: boolean }
  | { readonly kind: 'pipe'; readonly command: string };

export interface ToolLine {
  readonly words: string[];
  readonly destination: Destination | undefined;
}

const SPACE = /(?:\s|\\\n)+|#.*/y;
const OPERATOR = /\d*[<>]+[&|]?\d*-?(?<=[<>]|&[\d-]+|\|)|\|[|&]?|&[&>]?|[;()]/y;
const PIECE = /'([^']*)'|"((?:[^"\\]|\\[^])*)"|\\([^])|([^\s'"\\|&;<>()]+)/y;
const VARIABLE = /\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)\})/;
const IN_DOUBLE_QUOTES = new RegExp(`\\\\([$\`"\\\\\n])|${VARIABLE.source}`, 'g');
const SUBSTITUTION = /(?<!\\)(`|\$[({](?![A-Za-z_]\w*\}))/;

function refuse(what: string): never {
  throw usageError(`"${what}" needs a system shell`, { hint: 'Start the line with "!mftsh".' });
}

const valueOf = (name: string): string => process.env[name] ?? '';

function unquoted(
  [, single, double, escaped, bare]: RegExpExecArray,
  refusesGlobs: boolean,
): string {
  if (single !== undefined) return single;
  if (escaped !== undefined) return escaped === '\n' ? '' : escaped;
  const [substitution] = SUBSTITUTION.exec(double ?? bare ?? '') ?? [];
  if (substitution !== undefined) refuse(substitution);
  if (double !== undefined) {
    return double.replace(IN_DOUBLE_QUOTES, (_, kept?: string, name?: string, braced?: string) =>
      kept === undefined ? valueOf(name ?? braced ?? '') : kept.replace('\n', ''),
    );
  }
  if (refusesGlobs && bare?.includes('*')) {
    throw usageError('"*" needs a system shell', {
      hint: 'Quote it, or start the line with "!mftsh".',
    });
  }
  return (bare ?? '').replace(new RegExp(VARIABLE, 'g'), (_, name?: string, braced?: string) =>
    valueOf(name ?? braced ?? ''),
  );
}

class Scanner {
  readonly #line: string;
  readonly #refusesGlobs: boolean;
  #at = 0;

  constructor(line: string, refusesGlobs: boolean) {
    this.#line = line;
    this.#refusesGlobs = refusesGlobs;
  }

  get rest(): string {
    return this.#line.slice(this.#at);
  }

  take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at;
    const match = pattern.exec(this.#line);
    if (match) this.#at = pattern.lastIndex;
    return match;
  }

  /** Passes over spaces and a comment, and tells whether anything follows. */
  findMore(): boolean {
    while (this.take(SPACE));
    return this.#at < this.#line.length;
  }

  word(): string | undefined {
    const start = this.#at;
    const [otherHome] = this.take(/~[a-z_][\w.-]*(?=\/|\s|$)/y) ?? [];
    if (otherHome !== undefined) refuse(otherHome);
    let word = this.take(/~(?=[/\s|>]|$)/y) ? homedir() : '';
    for (let piece; (piece = this.take(PIECE));) word += unquoted(piece, this.#refusesGlobs);
    if (/^['"\\]/.test(this.rest)) throw usageError(`a ${this.rest.charAt(0)} is not closed`);
    if (this.#line.startsWith('$(', this.#at - 1) && this.#at > start) refuse('$(');
    return this.#at > start ? word : undefined;
  }
}

/** A person expects `*` to match files, which it does not. Piped input has always passed it on. */
export function parseToolLine(line: string, refusesGlobs: boolean): ToolLine {
  const scanner = new Scanner(line, refusesGlobs);
  const words: string[] = [];
  let destination: Destination | undefined;
  while (scanner.findMore()) {
    const [operator] = scanner.take(OPERATOR) ?? [];
    if (operator === undefined) {
      words.push(scanner.word() ?? refuse(scanner.rest.charAt(0)));
      continue;
    }
    if (!['>', '>>', '|'].includes(operator)) refuse(operator);
    if (destination) refuse(`${operator}" after ">`);
    const hasMore = scanner.findMore();
    if (operator === '|') {
      if (!hasMore) throw usageError('"|" needs a command after it');
      return { words, destination: { kind: 'pipe', command: scanner.rest } };
    }
    const path = scanner.word();
    if (!path) throw usageError(`"${operator}" needs a file name after it`);
    destination = { kind: 'file', path, appends: operator === '>>' };
  }
  return { words, destination };
}
