// The interactive shell: gathers lines into an input, and runs it.
import { once } from 'node:events';
import type { AnyNode } from 'acorn';
import { hasCode } from '../../transports/core/errors.js';
import { interrupted } from '../../transports/core/interruption.js';
import { IncompleteInput } from '../code/syntax.js';
import { Interpreter, type Plan } from '../eval/interpreter.js';
import { loadStartUpFiles } from '../eval/load.js';
import { mayHoldKey } from '../eval/secret-lines.js';
import type { Host } from '../host.js';
import { resetScreen } from '../render/reset-screen.js';
import { surroundWrites } from '../render/streams.js';
import { paint } from '../render/text.js';
import { exitStatusFor } from '../signals.js';
import { banner, promptFor } from './banner.js';
import { complete } from './complete.js';
import { Editor, type EditorOwner, type Ending } from './editor.js';
import { History } from './history.js';
import { Keyboard } from './keyboard.js';

const IN_BLOCK = '... ';

/** The word that could still follow, though the statement is whole without it. */
function secondHalfOf(statement: AnyNode | null | undefined): string | undefined {
  if (statement?.type === 'IfStatement')
    return statement.alternate ? secondHalfOf(statement.alternate) : 'else';
  return statement?.type === 'TryStatement' && !statement.finalizer ? 'finally' : undefined;
}

function mayGoOnWith({ steps }: Plan): string | undefined {
  const last = steps.at(-1);
  return last?.kind === 'code' ? secondHalfOf(last.code.program.body.at(-1)) : undefined;
}

class Prompt implements EditorOwner {
  readonly #host: Host;
  readonly #interpreter: Interpreter;
  readonly #editor: Editor;
  readonly #keyboard: Keyboard;
  readonly #history: History;
  /** The earlier lines of the input that is being typed. */
  #block: string[] = [];
  /** After `.editor`, only Ctrl-D ends the input. */
  #isEditing = false;

  constructor(host: Host) {
    this.#host = host;
    this.#editor = new Editor(this);
    this.#interpreter = new Interpreter(host);
    this.#keyboard = new Keyboard(process.stdin, this.#editor);
    this.#history = new History(this.#editor.repl, (text) => this.warn(text));
  }

  async run(): Promise<void> {
    const { workspace } = this.#interpreter;
    this.#hearFromBackground();
    try {
      workspace.use(this.#host.defaultName());
    } catch (error) {
      if (this.#host.options.device !== undefined) throw error;
      this.#host.output.failure(error);
    }
    await this.#keptAlive(() => loadStartUpFiles(this.#interpreter));
    this.#host.output.prose(banner(this.#host, workspace.current));
    // In raw mode before the prompt shows, or keys typed at once would be echoed twice.
    this.#keyboard.listen();
    this.#show();
    await Promise.race([once(this.#editor.repl, 'exit'), once(process.stdin, 'end')]);
  }

  isInBlock(): boolean {
    return this.#block.length > 0 || this.#isEditing;
  }

  complete(line: string): [string[], string] {
    return complete(this.#host.session, [...this.#block, line].join('\n'));
  }

  warn(text: string): void {
    this.#host.output.warning(text);
  }

  onInterrupt(wasEmpty: boolean): void {
    if (wasEmpty && !this.isInBlock()) {
      const news = this.#interpreter.workspace.unfinished.cancel(this.#host);
      process.stdout.write(`${news.join('\n') || paint.dim('(To leave, press Ctrl-D.)')}\n`);
    }
    this.#dropBlock();
    this.#show();
  }

  /** The whole job stops, as it would in the terminal's normal mode. If none can, nothing happens. */
  onSuspend(): void {
    this.#keyboard.suspend();
    process.stdout.write('\n');
    process.kill(0, 'SIGTSTP');
    this.#keyboard.listen();
    this.#editor.showAfresh();
  }

  async onLine(line: string, ending: Ending): Promise<void> {
    if (line.trim() === '.break') {
      this.#dropBlock();
    } else if (line.trim() === '.editor' && !this.isInBlock()) {
      this.#isEditing = true;
      process.stdout.write(paint.dim('(Ctrl-D runs the lines, and Ctrl-C drops them.)\n'));
    } else if (ending === 'more' || (this.#isEditing && ending !== 'end')) {
      this.#block.push(line);
    } else {
      await this.#tryInput(line, ending === 'end');
    }
    this.#show();
  }

  async #tryInput(line: string, isEnded: boolean): Promise<void> {
    const text = [...this.#block, line].join('\n');
    const input = { text, firstLine: text.trim().includes('\n') ? 1 : undefined };
    let plan: Plan;
    try {
      plan = await this.#interpreter.plan(input);
    } catch (error) {
      this.#block.push(line);
      if (error instanceof IncompleteInput && !isEnded) return;
      this.#dropBlock();
      this.#interpreter.report(error, input);
      return;
    }
    const word = this.#block.length > 0 && line.trim() !== '' ? mayGoOnWith(plan) : undefined;
    this.#block.push(line);
    if (word !== undefined) {
      process.stdout.write(paint.dim(`(Go on with ${word}, or press Enter to run it.)\n`));
      return;
    }
    this.#dropBlock(plan.goesOn);
    if (plan.steps.length === 0) return;
    if (await this.#keyboard.takeEarlyInterrupt()) {
      this.#interpreter.report(interrupted(), input);
      return;
    }
    this.#keyboard.suspend();
    const status = await this.#keptAlive(() => this.#interpreter.run(plan, 'lines'));
    this.#keyboard.listen();
    if (status !== exitStatusFor('SIGINT')) return;
    this.#keyboard.dropWaiting();
    resetScreen();
  }

  /** It stays in the history, even if it never ran. */
  #dropBlock(goesOn = false): void {
    const text = this.#block.join('\n');
    if (!mayHoldKey(this.#host.session.catalog, text)) this.#history.add(text, goesOn);
    this.#block = [];
    this.#isEditing = false;
  }

  #show(): void {
    const { current } = this.#interpreter.workspace;
    this.#editor.show(this.isInBlock() ? IN_BLOCK : promptFor(this.#host, current));
  }

  /** With the keyboard paused, a promise that never settles would let Node exit. */
  async #keptAlive<Result>(work: () => Promise<Result>): Promise<Result> {
    const timer = setInterval(() => undefined, 2 ** 30);
    try {
      return await work();
    } finally {
      clearInterval(timer);
    }
  }

  /** Timers and tasks of earlier lines may print or fail while the user types. */
  #hearFromBackground(): void {
    surroundWrites((write) => this.#editor.above(write));
    for (const name of ['log', 'info', 'debug', 'warn', 'error'] as const) {
      const write = console[name].bind(console);
      console[name] = (...values: unknown[]): void => this.#editor.above(() => write(...values));
    }
    const report = (error: unknown): void => {
      if (!hasCode(error, 'interrupted')) this.#interpreter.report(error);
    };
    // It came just as a line was ending.
    process.on('SIGINT', () => this.#host.isIdle && resetScreen());
    process.on('uncaughtException', report).on('unhandledRejection', report);
    // A result that failed unseen may still be used later.
    process.on('rejectionHandled', () => undefined);
  }
}

export async function runPrompt(host: Host): Promise<number> {
  await new Prompt(host).run();
  return 0;
}
