// Reports a failure of the user's input: what went wrong, where, and what to try.
import { MftshError } from '../../plugins/contract/index.js';
import { hasCode } from '../../transports/core/errors.js';
import { safeLine } from '../../transports/core/safe-text.js';
import { positionOf } from '../code/edits.js';
import { BadSyntax, IncompleteInput, type Typed } from '../code/syntax.js';
import type { Host } from '../host.js';
import { ReaderGone } from '../redirect/outlet.js';
import { fittedTo } from '../render/fit.js';
import { isTerminal } from '../render/streams.js';
import { widthOf } from '../render/table.js';
import { paintError } from '../render/text.js';
import { OWNER, adviceAtPrompt, ownerIn } from './advice.js';
import type { Spot } from './evaluate.js';
import { mayHoldKey } from './secret-lines.js';

/** So much of a long line is shown, of which at least `AFTER` follows the mistake. */
const WIDTH = 74;
const AFTER = 24;

function excerpt(line: string, column: number): string {
  const shown = (text: string): string => safeLine(text.replaceAll('\t', ' '));
  const [head, tail] = [line.slice(0, column - 1).trimStart(), line.slice(column - 1).trimEnd()];
  const headRoom = WIDTH - Math.min(AFTER, tail.length);
  const tailRoom = Math.max(AFTER, WIDTH - head.length);
  const before = shown(head.length > headRoom ? `…${head.slice(-headRoom)}` : head);
  const after = shown(tail.length > tailRoom ? `${tail.slice(0, tailRoom)}…` : tail);
  return `  ${before}${after}\n  ${' '.repeat(widthOf(before))}${paintError.red('^')}`;
}

/** V8 quotes the rewritten code in some messages. */
function inUsersWords(message: string, line: string, column: number): string {
  const atColumn = new RegExp(`^${OWNER}`).exec(line.slice(column - 1, column + 200))?.[0];
  return message
    .replace(
      /\$mftsh\.\w+\(\.\.\.\)(?=\.([\w$]+))/,
      (_, name: string) => ownerIn(line, name) ?? '…',
    )
    .replace(/\$mftsh\.\w+ is not a function or its return value/, () => atColumn ?? 'the value')
    .replace(/'?\$mftsh\.\w+\(\.\.\.\)'?/, 'the value');
}

function placeText({ file, firstLine }: Typed, line: number, column: number | undefined): string {
  const number = line + (firstLine ?? 1) - 1;
  if (file !== undefined) return `${file}:${number}${column === undefined ? '' : `:${column}`}: `;
  return firstLine === undefined ? '' : `line ${number}: `;
}

/** `current` is the input that was running, if any. Returns the exit status. */
export function reportFailure(
  host: Host,
  error: unknown,
  current: Typed | undefined,
  found: Spot | undefined,
): number {
  const { output, session, interactive } = host;
  const lead = interactive ? '' : 'mftsh: ';
  if (error instanceof ReaderGone || hasCode(error, 'interrupted'))
    return output.failure(error, lead);

  const spot = error instanceof BadSyntax ? error : found;
  const typed = spot?.typed ?? current ?? { text: '' };
  const { line: number, column } = positionOf(typed.text, spot?.offset ?? 0);
  const line = typed.text.split('\n', number).at(-1) ?? '';
  const isOfEarlierLine =
    interactive && typed !== current && typed.file === undefined && spot === found;
  const isKnown = spot !== undefined || !interactive || typed.file !== undefined;
  const place = isKnown && !isOfEarlierLine ? placeText(typed, number, spot && column) : '';

  let advice: string | undefined;
  if (error instanceof Error && !(error instanceof MftshError)) {
    Reflect.set(error, 'message', inUsersWords(error.message, line, column));
    advice = adviceAtPrompt(session.catalog, { name: error.name, message: error.message, line });
  }
  const onOwnLine = !output.json && isTerminal('stderr');
  const status = output.failure(
    error,
    lead + safeLine(place),
    output.json,
    onOwnLine ? undefined : advice,
  );
  if (output.json) return status;

  // A short line at the prompt stands just above its error. Programs get one line where they always did.
  const isPlainToSee =
    typed === current && typed.firstLine === undefined && typed.file === undefined;
  const points =
    error instanceof BadSyntax ? !(error instanceof IncompleteInput) : onOwnLine && !isPlainToSee;
  if (spot && points && !mayHoldKey(session.catalog, line)) output.note(excerpt(line, column));
  if (advice !== undefined && onOwnLine) output.note(fittedTo('stderr', safeLine(advice)));
  return status;
}
