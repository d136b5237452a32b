// Splits an input into what it is made of: JavaScript, tools' lines, dot commands and `!` lines.
import { nearestName, usageError } from '../../plugins/contract/index.js';
import { type Code, IncompleteInput, type Typed, readCode } from '../code/syntax.js';
import { parseJavaScript } from '../code/parse.js';
import type { Host } from '../host.js';
import { isShellFunction, isUsersName } from './globals.js';
import { type ToolLine, parseToolLine } from './tool-line.js';

export type Step =
  | { readonly kind: 'code'; readonly typed: Typed; readonly code: Code }
  | { readonly kind: 'system'; readonly typed: Typed }
  | { readonly kind: 'command'; readonly typed: Typed; readonly line: ToolLine };

export const DOT_COMMANDS = ['.break', '.editor', '.exit', '.help', '.load', '.run', '.save'];

const FIRST_WORD = /^(\w+)(?:$|\s+(?![\s=(])|[|>&;<](?!=))/;

function isJavaScript(text: string): boolean {
  try {
    return parseJavaScript(text).body.length > 0;
  } catch {
    return false;
  }
}

/** `code` is what comes before the line in the same input. */
function isToolLine(host: Host, line: string, code: string): boolean {
  const name = FIRST_WORD.exec(line)?.[1] ?? '';
  if (name === 'help') return isShellFunction(name) && /^help\s*[\w|>]/.test(line);
  if (name === '' || (name !== 'doctor' && !host.session.catalog.command(name))) return false;
  const isDeclared = new RegExp(`\\b(const|let|var|function|class)\\s+${name}\\b`).test(code);
  return !((isDeclared || isUsersName(name)) && isJavaScript(line));
}

/** `exit`, `quit` and `NAME?`, as other shells take them. */
function habitIn(line: string): string | undefined {
  if (/^(exit|quit)( \d+)?$/.test(line) && !isUsersName(line)) return `.exit${line.slice(4)}`;
  const topic = /^([\w.]+)\?\??$/.exec(line)?.[1];
  return topic && `help ${topic}`;
}

function isDotCommand(line: string, followsCode: boolean): boolean {
  const [word = ''] = line.split(/\s/, 1);
  if (DOT_COMMANDS.includes(word)) return true;
  const mayBeTypo = !followsCode && /^\.[a-z]+($|\s+[^\s=(.])/.test(line);
  const nearest = mayBeTypo ? nearestName(word, DOT_COMMANDS) : undefined;
  if (nearest === undefined) return false;
  throw usageError(`there is no command ${word}`, { hint: `Did you mean ${nearest}?` });
}

function kindOf(host: Host, line: string, code: string): Step['kind'] | 'comment' {
  const text = line.trim();
  if (text.startsWith('#')) return 'comment';
  // After -e, a leading ! is JavaScript's own.
  if (text.startsWith('!') && host.options.expression === undefined) return 'system';
  if (text.startsWith('.')) return isDotCommand(text, code.trim() !== '') ? 'command' : 'code';
  return isToolLine(host, text, code) ? 'command' : 'code';
}

/** Checks the whole input before any of it runs. Throws IncompleteInput if it needs more lines. */
export async function stepsOf(host: Host, input: Typed): Promise<Step[]> {
  const lines = input.text.split('\n');
  const steps: Step[] = [];
  let start = 0;
  const typedTo = (end: number): Typed =>
    start === 0 && end === lines.length
      ? input
      : {
          ...input,
          text: lines.slice(start, end).join('\n'),
          firstLine: (input.firstLine ?? 1) + start,
        };

  async function takeCode(end: number): Promise<void> {
    const typed = typedTo(end);
    if (typed.text.trim() !== '') steps.push({ kind: 'code', typed, code: await readCode(typed) });
    start = end;
  }

  for (let index = 0, code = ''; index < lines.length; index++) {
    const given = lines[index] ?? '';
    const habit = host.interactive && code === '' ? habitIn(given.trim()) : undefined;
    const kind = kindOf(host, habit ?? given, code);
    const isOwnStep =
      kind !== 'code' &&
      (await takeCode(index).then(
        () => true,
        (error: unknown) => !(error instanceof IncompleteInput) && Promise.reject(error as Error),
      ));
    code = isOwnStep ? '' : `${code}${given}\n`;
    if (!isOwnStep) continue;
    while (kind !== 'comment' && /(?<!\\)\\$/.test(lines[index] ?? ''))
      if (++index === lines.length) throw new IncompleteInput(input);
    const typed = typedTo(index + 1);
    start = index + 1;
    if (kind === 'system') steps.push({ kind, typed });
    if (kind === 'command')
      steps.push({ kind, typed, line: parseToolLine(habit ?? typed.text, host.interactive) });
  }
  await takeCode(lines.length);
  return steps;
}
