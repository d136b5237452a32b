// Runs what the user types, pipes or loads.
import { usageError } from '../../plugins/contract/index.js';
import { type Pending, isPending, pendingIn } from '../code/pending.js';
import type { Code, Typed } from '../code/syntax.js';
import { runTool } from '../commands/tool.js';
import type { Host } from '../host.js';
import { paged, redirected } from '../redirect/redirect.js';
import { exitStatusFor } from '../signals.js';
import { followsNothing, goingOn, startsWithDot } from './chain.js';
import type { Showing } from './compile.js';
import { Evaluator } from './evaluate.js';
import { reportFailure } from './failure.js';
import { Workspace } from './workspace.js';
import { globalValue } from './globals.js';
import type { Wait } from './helpers.js';
import { helpText } from './help.js';
import { START_UP_MARK } from './imports.js';
import { mayHoldKey } from './secret-lines.js';
import { type Step, stepsOf } from './steps.js';
import type { Worked } from './transcript.js';

export interface Plan {
  readonly steps: readonly Step[];
  /** Whether it is the next link of a chain of calls that the input before it began. */
  readonly goesOn: boolean;
}

/** The user's globals that are, or hold, any of these. */
function holdersOf(results: ReadonlySet<Pending>): Map<string, Wait> {
  const names = results.size > 0 ? Object.keys(globalThis).filter((name) => name !== '_') : [];
  return new Map(
    names
      .filter((name) => pendingIn(globalValue(name)).some((each) => results.has(each)))
      .map((name) => [name, isPending(globalValue(name)) ? 'one' : 'all']),
  );
}

export class Interpreter {
  readonly host: Host;
  readonly workspace: Workspace;
  /** For `.save`. */
  readonly worked: Worked[] = [];
  readonly #evaluator: Evaluator;
  #last: { code: Code; isInUnderscore: boolean } | undefined;

  constructor(host: Host) {
    this.host = host;
    this.workspace = new Workspace(host);
    this.#evaluator = new Evaluator(host, this.workspace);
  }

  /** Nothing runs yet. Throws IncompleteInput if more lines are needed. */
  async plan(input: Typed): Promise<Plan> {
    const last = startsWithDot(input.text) ? this.#last : undefined;
    try {
      return { steps: await stepsOf(this.host, input), goesOn: false };
    } catch (error) {
      if (!startsWithDot(input.text) || !(error instanceof SyntaxError)) throw error;
      const text = last && goingOn(last.code, input.text, last.isInUnderscore);
      if (text !== undefined)
        return { steps: await stepsOf(this.host, { ...input, text }), goesOn: true };
      throw followsNothing(input.text);
    }
  }

  /** Reports any failure, and stops there: later steps may be writes that count on the earlier. */
  async run({ steps }: Pick<Plan, 'steps'>, showing: Showing, isStartUp = false): Promise<number> {
    for (const step of steps) {
      const status = await this.#reporting(step.typed, () =>
        this.#runStep(step, showing, isStartUp),
      );
      if (status === 0) continue;
      if (step !== steps.at(-1) && status !== exitStatusFor('SIGINT'))
        this.host.output.warning('the lines after that one did not run');
      return status;
    }
    return 0;
  }

  /** Returns the exit status that the failure calls for. */
  report(error: unknown, current?: Typed): number {
    if (current) this.#last = undefined;
    return reportFailure(this.host, error, current, this.#evaluator.spotOf(error));
  }

  #reporting(typed: Typed, work: () => Promise<number>): Promise<number> {
    return work().catch((error: unknown) => this.report(error, typed));
  }

  async #runStep(step: Step, showing: Showing, isStartUp: boolean): Promise<number> {
    const { host } = this;
    const { typed } = step;
    this.#last = undefined;
    const pagedIfLong = (work: () => Promise<number>): Promise<number> =>
      host.interactive ? paged(host, () => this.#reporting(typed, work)) : work();
    if (step.kind === 'code')
      return pagedIfLong(() => this.#runCode(step.code, showing, isStartUp));

    let status: number;
    if (step.kind === 'system') {
      const { runSystemCommand } = await import('./system-command.js');
      status = await runSystemCommand(host, typed.text.trim().slice(1));
    } else {
      const { words, destination } = step.line;
      const work = (): Promise<number> => this.#runCommand(words);
      if (words[0] === '.load' && destination) throw usageError('.load takes one file name');
      if (words[0] === '.load') return work();
      status = await (destination
        ? redirected(host, destination, () => this.#reporting(typed, work))
        : pagedIfLong(work));
      if (/^(\.|help$)/.test(words[0] ?? '')) return status;
    }
    if (status === 0 && !mayHoldKey(host.session.catalog, typed.text))
      this.worked.push({ command: typed.text.trim() });
    return status;
  }

  async #runCode(code: Code, showing: Showing, isStartUp: boolean): Promise<number> {
    const { usedAsValues } = this.workspace;
    usedAsValues.clear();
    const run = await this.#evaluator.run(code, showing, isStartUp ? START_UP_MARK : '');
    const isInUnderscore =
      [...run.shown.values()].at(-1) === 'value' && this.workspace.ownsUnderscore;
    this.#last = { code, isInUnderscore };
    if (!mayHoldKey(this.host.session.catalog, code.typed.text))
      this.worked.push({
        run,
        file: code.typed.file,
        isStartUp,
        usedAsValues: holdersOf(usedAsValues),
      });
    return 0;
  }

  async #runCommand([name = '', ...args]: readonly string[]): Promise<number> {
    const { host, workspace } = this;
    const { catalog } = host.session;
    if (name === 'doctor') return (await import('../commands/doctor.js')).runDoctor(host, args);
    if (name === 'help' || name === '.help') {
      host.output.prose(helpText(catalog, args[0] ?? (name === 'help' ? name : 'shell')));
      return 0;
    }
    const command = catalog.command(name);
    if (!command) return (await import('./dot-commands.js')).runDotCommand(this, name, args);
    const standing = {
      defaultDevice: workspace.toolDevice,
      allowOnDefault: workspace.current?.allow(),
    };
    return runTool(host, command, args, standing);
  }
}
