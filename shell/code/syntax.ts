// Reads what the user typed, in JavaScript or TypeScript.
import { SourceMap, type SourceMapPayload } from 'node:module';
import type { Program } from 'acorn';
import { type BuildFailure, stop, transform } from 'esbuild';
import { offsetOf, positionOf } from './edits.js';
import { hasOpenBlock } from './open-block.js';
import { UNENDED, parseJavaScript } from './parse.js';

/** A piece of the user's input. */
export interface Typed {
  readonly text: string;
  /** The file that it came from, if any. */
  readonly file?: string | undefined;
  /** The number of its first line there, or in piped input or a paste. */
  readonly firstLine?: number | undefined;
}

export interface Code {
  readonly typed: Typed;
  readonly javaScript: string;
  readonly program: Program;
  /** False if it had types, and so is no longer laid out as it was typed. */
  readonly isAsTyped: boolean;
  readonly typedOffset: (offset: number) => number;
}

export class BadSyntax extends SyntaxError {
  readonly typed: Typed;
  readonly offset: number;

  constructor(message: string, typed: Typed, offset: number) {
    super(message);
    this.typed = typed;
    this.offset = offset;
  }
}

export class IncompleteInput extends BadSyntax {
  /** `mistake` is what to report if no more lines come. */
  constructor(typed: Typed, mistake?: BadSyntax) {
    const message = mistake?.message ?? 'the input ends in the middle of a statement';
    super(message, typed, mistake?.offset ?? typed.text.trimEnd().length);
  }
}

/** `new Set<number>([1])` is also two comparisons, which nobody means. */
const TYPE_ARGUMENTS =
  /(\bnew [\w.]+<|[\w$]<([{[]|(number|string|boolean|bigint|any|unknown|object|void|T|[A-Z][a-z]\w*)\b))[^;\n]{0,200}>\(/;
/** What such a line would have to follow. */
const SECOND_HALVES: [RegExp, string][] = [
  [/^\s*else\b/, 'if (0);'],
  [/^\s*(catch|finally)\b/, 'try {}'],
];

function readJavaScript(typed: Typed, prefix: string, suffix: string): Code {
  const javaScript = prefix + typed.text + suffix;
  const typedOffset = (offset: number): number => Math.max(0, offset - prefix.length);
  try {
    return {
      typed,
      javaScript,
      program: parseJavaScript(javaScript),
      isAsTyped: true,
      typedOffset,
    };
  } catch (error) {
    const { message, pos } = error as SyntaxError & { pos: number };
    if (UNENDED.test(message) || pos >= javaScript.trimEnd().length)
      throw new IncompleteInput(typed);
    throw new BadSyntax(message.replace(/ \(\d+:\d+\)$/, ''), typed, typedOffset(pos));
  }
}

async function readTypeScript(typed: Typed, prefix: string, suffix: string): Promise<Code> {
  const source = prefix + typed.text + suffix;
  const offsetAt = (line: number, column: number): number =>
    Math.max(0, offsetOf(source, { line, column }) - prefix.length);
  try {
    const target = `node${process.versions.node}`;
    const { code, map } = await transform(source, {
      loader: 'ts',
      sourcemap: true,
      target,
      // A later line may use what this one only imports.
      tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true } },
    });
    const places = new SourceMap(JSON.parse(map) as SourceMapPayload);
    function typedOffset(offset: number): number {
      const { line, column } = positionOf(code, offset);
      const entry = places.findEntry(line - 1, column - 1);
      return 'originalLine' in entry
        ? offsetAt(entry.originalLine + 1, entry.originalColumn + 1)
        : 0;
    }
    const program = parseJavaScript(code);
    return { typed, javaScript: code, program, isAsTyped: false, typedOffset };
  } catch (error) {
    const [first] = (error as Partial<BuildFailure>).errors ?? [];
    if (!first?.location) throw error;
    const { text, location } = first;
    if (/end of file|to terminate multi-line/.test(text)) throw new IncompleteInput(typed);
    // esbuild counts bytes.
    const { length } = Buffer.from(location.lineText).toString('utf8', 0, location.column);
    throw new BadSyntax(text, typed, offsetAt(location.line, length + 1));
  } finally {
    // Its process shares the terminal, so the next Ctrl-C would end it unseen.
    await stop();
  }
}

async function readEither(typed: Typed, prefix = '', suffix = ''): Promise<Code> {
  let asJavaScript: Code | undefined;
  try {
    asJavaScript = readJavaScript(typed, prefix, suffix);
    if (!TYPE_ARGUMENTS.test(typed.text)) return asJavaScript;
  } catch (error) {
    if (error instanceof IncompleteInput) throw error;
  }
  return readTypeScript(typed, prefix, suffix).catch((error: unknown) => {
    if (asJavaScript) return asJavaScript;
    throw error;
  });
}

/** Throws IncompleteInput if more lines are needed, and BadSyntax if none would help. */
export async function readCode(typed: Typed): Promise<Code> {
  const { text } = typed;
  const [, firstHalf] = SECOND_HALVES.find(([start]) => start.test(text)) ?? [];
  try {
    if (firstHalf !== undefined) {
      await readEither(typed, firstHalf);
      const [word = ''] = /\w+/.exec(text) ?? [];
      const first = word === 'else' ? 'if' : 'try';
      throw new BadSyntax(`this ${word} follows no ${first}`, typed, text.indexOf(word));
    }
    // `{ a: 1 }` is meant as an object, not as a block.
    const isBraced = typed.file === undefined && /^\s*\{.*\}\s*$/s.test(text);
    const asObject = isBraced ? readEither(typed, '(', '\n)').catch(() => undefined) : undefined;
    return (await asObject) ?? (await readEither(typed));
  } catch (error) {
    const isMistake = error instanceof BadSyntax && !(error instanceof IncompleteInput);
    const readsOn = isMistake && hasOpenBlock(text);
    throw readsOn ? new IncompleteInput(typed, error) : error;
  }
}
