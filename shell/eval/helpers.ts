// What rewritten code calls, through one global. compile.ts writes those calls.
import { types } from 'node:util';
import type { Scope } from '../../plugins/runtime/hooks.js';
import { checkInterruption } from '../../transports/core/interruption.js';
import { Viewed } from '../code/origins.js';
import { type Pending, isPending, pendingIn, settled, stateOf } from '../code/pending.js';
import type { OperationNames } from '../code/uses.js';
import type { Host } from '../host.js';
import { Breakable } from './breakable.js';
import type { Workspace } from './workspace.js';
import { Imports } from './imports.js';
import { ModuleHelpers } from './module-helpers.js';
import { takesValue } from './takes-value.js';

/** How a use waited: for one result, or for all those inside a list or an object. */
export type Wait = 'one' | 'all';

export interface Listener {
  onWait(id: number, site: string, wait: Wait): void;
  show(id: number, site: string, value: unknown): Promise<void>;
}

export class Helpers extends ModuleHelpers {
  /** What `holds` was last given. It is read before anything else can run. */
  held: unknown;
  /** The object whose member is the result of the line, so that a misspelt one can be told. */
  lastMember: { owner: unknown; name: string } | undefined;
  readonly #host: Host;
  readonly #workspace: Workspace;
  readonly #listener: Listener;
  readonly #tasks: readonly string[];

  readonly imports: Imports;
  readonly wants = takesValue;
  readonly breakable: Breakable;

  constructor(host: Host, workspace: Workspace, names: OperationNames, listener: Listener) {
    super(workspace);
    this.#tasks = names.tasks;
    this.imports = new Imports(names);
    this.breakable = new Breakable(host);
    this.#host = host;
    this.#workspace = workspace;
    this.#listener = listener;
  }

  /** Runs `code` until it first waits. */
  start(code: () => Promise<unknown[]>): Promise<unknown[]> {
    this.breakable.hearSignals();
    const results = code();
    this.breakable.holdSignals();
    return results;
  }

  /** Rewritten code must not begin with a bracket, which would join it to the line before. */
  value(value: unknown): unknown {
    return value;
  }

  holds(value: unknown): boolean {
    this.held = value;
    return isPending(value);
  }

  holdsAny(value: unknown): boolean {
    this.held = value;
    return value instanceof Promise || pendingIn(value).length > 0;
  }

  /** What the user's own async function gives is a pending result too, if it calls a task. */
  called(callee: unknown, result: unknown): unknown {
    if (!(result instanceof Promise) || isPending(result) || !types.isAsyncFunction(callee))
      return result;
    const source = String(callee);
    // Rewriting may have come between the two names.
    const isOurs = this.#tasks.some((each) =>
      each.split('.').every((name) => source.includes(`.${name}`)),
    );
    if (!isOurs) return result;
    return this.#host.session.hooks.asPending(result, (callee as { name: string }).name);
  }

  wait(id: number, site: string): Promise<unknown> {
    const { held } = this;
    this.#listener.onWait(id, site, held instanceof Promise ? 'one' : 'all');
    return this.#settled(held);
  }

  /** While this line waits for work that another started, Ctrl-C and the progress bar are its. */
  watched<Value>(value: Value): Value {
    const state = isPending(value) ? stateOf(value) : undefined;
    if (state && !state.outcome) this.#host.waitFor(state.starter as Scope | undefined);
    return value;
  }

  #settled(value: unknown): Promise<unknown> {
    for (const pending of pendingIn(value)) void this.watched(pending);
    return settled(value);
  }

  check(): void {
    checkInterruption();
    this.#host.session.hooks.guard?.();
  }

  /** `viewer` is null for the prompt itself. */
  override viewed(viewer: unknown, name: string, forgotten: undefined, value: unknown): unknown {
    if (viewer !== null) return super.viewed(viewer, name, forgotten, value);
    return isPending(value)
      ? new Awaited(name, value)
      : this.#workspace.results.viewed(name, value);
  }

  owner(owner: unknown, name: string): unknown {
    this.lastMember = { owner, name };
    return owner;
  }

  show(id: number, site: string, value: unknown): Promise<void> {
    return this.#listener.show(id, site, value);
  }

  isRunning(result: unknown): boolean {
    return result instanceof Awaited || isPending(result);
  }

  /** The result of a line, once all that is pending in it has finished. */
  async finished(result: unknown): Promise<unknown> {
    if (result instanceof Viewed) return result;
    if (!(result instanceof Awaited)) return this.#settled(result);
    return this.#workspace.results.viewed(result.name, await this.watched(result.pending));
  }
}

/** A task's call that is itself the expression to show. */
class Awaited {
  readonly name: string;
  readonly pending: Pending;

  constructor(name: string, pending: Pending) {
    this.name = name;
    this.pending = pending;
  }
}
