// Runs the user's code in this process, and shows its results.
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Script, constants } from 'node:vm';
import type { Operation } from '../../plugins/contract/index.js';
import { operationOf } from '../../plugins/runtime/bind.js';
import { interrupted } from '../../transports/core/interruption.js';
import { offsetOf } from '../code/edits.js';
import type { Origin } from '../code/origins.js';
import { pendingIn } from '../code/pending.js';
import type { Code, Typed } from '../code/syntax.js';
import type { OperationNames } from '../code/uses.js';
import type { Host } from '../host.js';
import { isTerminal } from '../render/streams.js';
import { onMissingMember } from './advice.js';
import { type Showing, compile } from './compile.js';
import { makeAssignable } from './globals.js';
import type { Workspace } from './workspace.js';
import { Helpers, type Wait } from './helpers.js';
import { operationNames } from './results.js';
import { Shadows } from './shadows.js';

export type Shown = 'nothing' | 'value' | 'stream';

/** What happened as a piece of code ran, by the site of each expression. `.save` needs it. */
export interface Run {
  readonly javaScript: string;
  readonly waits: Map<string, Wait>;
  readonly shown: Map<string, Shown>;
}

export interface Spot {
  readonly typed: Typed;
  readonly offset: number;
}

interface Input {
  readonly run: Run;
  readonly spotOf: (line: number, column: number) => Spot;
}

/** Deep enough that an error from inside an operation still has the user's own line. */
const STACK_FRAMES = 64;
const FRAME = /\bmftsh-input-(\d+):(\d+):(\d+)/;

Object.assign(globalThis, { require: createRequire(join(process.cwd(), 'prompt.js')) });

// Node's notice of how typed code reaches import() is of no use to the person who typed it.
const emitWarning = process.emitWarning.bind(process) as (...args: unknown[]) => void;
process.emitWarning = (warning: string | Error, ...rest: unknown[]): void => {
  if (!String(warning).startsWith('vm.USE_MAIN_CONTEXT_DEFAULT_LOADER'))
    emitWarning(warning, ...rest);
};

function isStream(value: unknown): value is AsyncIterable<unknown> {
  return Object.prototype.toString.call(value) === '[object AsyncGenerator]';
}

export class Evaluator {
  readonly #host: Host;
  readonly #workspace: Workspace;
  readonly #helpers: Helpers;
  readonly #names: OperationNames;
  readonly #inputs = new Map<number, Input>();
  readonly #shadows = new Shadows();
  #lastId = 0;

  constructor(host: Host, workspace: Workspace) {
    this.#host = host;
    this.#workspace = workspace;
    this.#names = operationNames(host.session.catalog);
    this.#helpers = new Helpers(host, workspace, this.#names, {
      onWait: (id, site, wait) => void this.#inputs.get(id)?.run.waits.set(site, wait),
      show: (id, site, value) => this.#show(id, site, value, false),
    });
    this.#helpers.install();
    Error.stackTraceLimit = STACK_FRAMES;
  }

  /** Shows the awaited result, and follows a stream to its end. `mark` goes after the base URL. */
  async run(given: Code, showing: Showing, mark = ''): Promise<Run> {
    const code = this.#shadows.apply(given);
    const id = ++this.#lastId;
    const { typed, javaScript, typedOffset } = code;
    const base = pathToFileURL(resolve(typed.file ?? 'prompt.js')).href + mark;
    const compiled = compile(code, { id, names: this.#names, showing, base });
    const { script, javaScriptOffset } = compiled;
    const run: Run = { javaScript, waits: new Map(), shown: new Map() };
    this.#inputs.set(id, {
      run,
      spotOf: (line, column) => ({
        typed,
        offset: typedOffset(javaScriptOffset(offsetOf(script, { line, column }))),
      }),
    });
    await this.#host.run(async () => {
      compiled.declared.forEach(makeAssignable);
      this.#helpers.lastMember = undefined;
      const results = await this.#start(id, script);
      if (results.length === 0) return;
      const { endsInBlock, endings } = compiled;
      const isRunning = this.#helpers.isRunning(results[0]);
      if (isRunning) for (const site of endings) run.waits.set(site, 'one');
      // Programs read what -e and piped input print, and there a block has never had a value.
      const isQuiet = showing === 'none' || (endsInBlock && !this.#host.interactive);
      if (!isQuiet) await this.#show(id, endsInBlock ? '' : (endings[0] ?? ''), results[0], true);
      else if (isRunning) await this.#helpers.finished(results[0]);
    });
    // Only a function can fail or wait later.
    if (!/=>|\bfunction\b|\)\s*\{/.test(javaScript)) this.#inputs.delete(id);
    return run;
  }

  /** The innermost place in the user's input that an error passed through. */
  spotOf(error: unknown): Spot | undefined {
    const [, id, line, column] =
      FRAME.exec(error instanceof Error ? (error.stack ?? '') : '') ?? [];
    return this.#inputs.get(Number(id))?.spotOf(Number(line), Number(column));
  }

  #start(id: number, source: string): Promise<unknown[]> {
    const script = new Script(source, {
      filename: `mftsh-input-${id}`,
      importModuleDynamically: constants.USE_MAIN_CONTEXT_DEFAULT_LOADER,
    });
    return this.#helpers.breakable.run(script) as Promise<unknown[]>;
  }

  async #show(id: number, site: string, result: unknown, isLast: boolean): Promise<void> {
    const { session, output, interactive, options } = this.#host;
    const { run } = this.#inputs.get(id) ?? {};
    if (result instanceof Promise || this.#helpers.isRunning(result)) run?.waits.set(site, 'one');
    else if (pendingIn(result).length > 0) run?.waits.set(site, 'all');
    const { value, origin } = this.#workspace.results.unpack(await this.#helpers.finished(result));
    // The line may have been abandoned while it waited.
    if (session.hooks.currentScope()?.signal.aborted) throw interrupted();
    run?.shown.set(site, value === undefined ? 'nothing' : isStream(value) ? 'stream' : 'value');
    if (isStream(value)) {
      await this.#follow(value);
    } else if (typeof value === 'function' && value === Reflect.get(globalThis, 'help')) {
      (value as () => void)();
    } else {
      if (value !== undefined) this.#workspace.keepResult(value);
      if (interactive) output.glimpse(value, origin, isLast);
      else if (value !== undefined || options.expression !== undefined)
        output.result(value, origin);
    }
    const { lastMember } = this.#helpers;
    const advice =
      value === undefined && lastMember && onMissingMember(lastMember.owner, lastMember.name);
    if (advice && isLast) output.warning(advice);
  }

  async #follow(stream: AsyncIterable<unknown>): Promise<void> {
    const { session, output } = this.#host;
    const operation = operationOf(stream);
    const originOf = (item: unknown): Origin<Operation> | undefined => {
      const { origin } = this.#workspace.results.unpack(item);
      return origin ?? (operation && { operation, firstArgument: undefined });
    };
    if (operation?.redraws && isTerminal('stdout') && !output.json) {
      const { redrawInPlace } = await import('../screens/live.js');
      const text = (item: unknown): string => output.show(item, originOf(item));
      await redrawInPlace(stream, text, session.hooks.currentScope()?.signal);
      return;
    }
    for await (const item of stream) {
      this.#helpers.check();
      output.result(item, originOf(item));
    }
  }
}
