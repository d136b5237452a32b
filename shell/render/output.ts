// Data goes to standard output. Errors, warnings and progress go to standard error.
import { MftshError, type Operation, type Progress } from '../../plugins/contract/index.js';
import type { Session } from '../../plugins/runtime/session.js';
import { messageOf } from '../../transports/core/errors.js';
import { safeLine } from '../../transports/core/safe-text.js';
import type { CardStatus } from '../../transports/sim/lab.js';
import type { Origin } from '../code/origins.js';
import { ReaderGone } from '../redirect/outlet.js';
import { exitStatusFor } from '../signals.js';
import { fittedTo } from './fit.js';
import { describeError, toJsonLine } from './json.js';
import { viewKit } from './kit.js';
import { ProgressDisplay } from './progress.js';
import { isTerminal, writeTo } from './streams.js';
import { paint, paintError } from './text.js';
import { showValue } from './value.js';
import { shellView } from './views.js';

const USAGE_STATUS = 2;
/** As timeout(1). */
const TIME_LIMIT_STATUS = 124;
const GATHER_CHARACTERS = 1 << 16;
const GLIMPSE_LINES = 1024;
const PAGED_LINES = 1 << 16;

export function errorLine(error: unknown, prefix = ''): string {
  if (error instanceof MftshError) {
    const hint = error.hint === null ? '' : `. ${safeLine(error.hint)}`;
    return paintError.red(prefix + safeLine(error.message)) + hint;
  }
  const text =
    error instanceof Error ? `${error.name}: ${error.message}` : `Thrown: ${showValue(error)}`;
  return paintError.red(prefix + safeLine(text.replace(/\s*\n\s*/g, ' ')));
}

export class Output {
  readonly json: boolean;
  /** Set while a pager may start. It hears of help, of a line's value and of a tool's output. */
  offerToPager: ((text: string) => void) | undefined;
  readonly #session: Session | undefined;
  readonly #progress = new ProgressDisplay();
  #unwritten = '';
  #mayPage = false;
  #hidesProgress = false;

  constructor(json: boolean, session?: Session) {
    this.json = json;
    this.#session = session;
  }

  line(text: string): void {
    this.#unwritten += `${text}\n`;
    this.flush();
  }

  /** Text for a person, which a terminal gets broken between words. */
  prose(text: string): void {
    this.#mayPage = true;
    this.line(fittedTo('stdout', text));
  }

  /** For a stream of short lines, which are gathered until the event loop next turns. */
  lineSoon(text: string): void {
    if (this.#unwritten === '') setImmediate(() => this.flush());
    this.#mayPage = true;
    this.#unwritten += `${text}\n`;
    if (this.#unwritten.length >= GATHER_CHARACTERS) this.flush();
  }

  flush(): void {
    const text = this.#unwritten;
    if (text === '') return;
    this.#unwritten = '';
    if (this.#progress.hasBegun && isTerminal('stdout')) this.endProgress();
    if (this.#mayPage) this.offerToPager?.(text);
    this.#mayPage = false;
    writeTo('stdout', text);
  }

  /** A value in the view of the operation that gave it, or else by its shape. */
  show(value: unknown, origin?: Origin<Operation>): string {
    if (origin === undefined || value === undefined) return showValue(value);
    const { operation, firstArgument, offset } = origin;
    if (offset !== undefined) {
      const hasAddress = operation.view === 'bytes' && typeof firstArgument === 'number';
      const part = hasAddress ? { operation, firstArgument: firstArgument + offset } : undefined;
      return this.show(value, part);
    }
    const view = this.#session?.catalog.viewOf(operation) ?? shellView(operation.view);
    try {
      return view?.(value as never, viewKit(firstArgument)) ?? showValue(value);
    } catch (error) {
      // The value matters more than its view, and a script may have changed its shape.
      this.warning(`a view failed: ${messageOf(error)}`);
      return showValue(value);
    }
  }

  result(value: unknown, origin?: Origin<Operation>): void {
    if (this.json) this.line(toJsonLine(value));
    else if (value !== undefined) this.line(this.show(value, origin));
  }

  /** The value of a line at the prompt, where a whole flash would scroll everything else away. */
  glimpse(value: unknown, origin: Origin<Operation> | undefined, mayPage: boolean): void {
    if (this.json || value === undefined) {
      this.result(value);
      return;
    }
    const most = mayPage && this.offerToPager ? PAGED_LINES : GLIMPSE_LINES;
    const isLong = value instanceof Uint8Array && value.length > most * 16;
    const head = isLong ? value.subarray(0, (most + 1) * 16) : value;
    const lines = this.show(head, origin).split('\n', most + 1);
    if (lines.length > most)
      lines[most] = paint.dim('... and more. The value is in _, and print(_) shows it all.');
    this.#mayPage = mayPage;
    this.line(lines.join('\n'));
  }

  /** Reports an error in one line, and returns the exit status that it calls for. */
  failure(error: unknown, prefix = 'mftsh: ', json = this.json, hint?: string): number {
    if (error instanceof ReaderGone) return exitStatusFor('SIGPIPE');
    this.note(
      json
        ? toJsonLine({ error: { ...describeError(error), ...(hint && { hint }) } })
        : fittedTo('stderr', errorLine(error, prefix) + (hint ? `. ${safeLine(hint)}` : '')),
    );
    if (process.env.MFTSH_DEBUG && error instanceof Error) this.note(error.stack ?? '');
    const code = error instanceof MftshError ? error.code : undefined;
    if (code === 'interrupted') return exitStatusFor('SIGINT');
    if (code === 'time-limit') return TIME_LIMIT_STATUS;
    return code === 'usage' ? USAGE_STATUS : 1;
  }

  warning(text: string): void {
    this.note(fittedTo('stderr', paintError.yellow(`mftsh: ${safeLine(text)}`)));
  }

  violations({ name, violations }: CardStatus): void {
    for (const violation of new Set(violations)) this.warning(`${name} objects: ${violation}`);
  }

  progress(progress: Progress): void {
    if (!this.#hidesProgress) this.#progress.update(progress);
  }

  hideProgress(hides = true): void {
    this.#hidesProgress = hides;
  }

  endProgress(): void {
    this.#progress.end();
  }

  /** A line on standard error. */
  note(text: string): void {
    this.flush();
    this.endProgress();
    writeTo('stderr', `${text}\n`);
  }
}
