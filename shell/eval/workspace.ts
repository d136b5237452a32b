// The names that code at the prompt, after -e and on standard input can use.
import { setTimeout } from 'node:timers/promises';
import { type Device, MftshError, signedHex, types } from '../../plugins/contract/index.js';
import { checkArguments, readArguments } from '../../plugins/contract/parameters.js';
import { pathOf } from '../../plugins/runtime/device.js';
import { checkInterruption, interrupted } from '../../transports/core/interruption.js';
import { type Pending, pendingMarker, stateOf, withValues } from '../code/pending.js';
import type { Host } from '../host.js';
import {
  addShellFunction,
  defineGlobal,
  globalValue,
  noteNodeGlobals,
  setGlobal,
} from './globals.js';
import { helpText } from './help.js';
import { Results } from './results.js';
import { UnfinishedWork } from './unfinished.js';

const DELAY = { name: 'milliseconds', summary: '', type: types.milliseconds };

export async function pause(time: unknown, signal?: AbortSignal): Promise<void> {
  const [milliseconds] = readArguments('sleep', [DELAY], [time]);
  await setTimeout(milliseconds as number, undefined, { signal }).catch(() =>
    Promise.reject(interrupted()),
  );
}

export function checkExitStatus(status: unknown): number {
  checkArguments('exit', [{ name: 'status', summary: '', type: types.integer(0, 255) }], [status]);
  return status as number;
}

/** `help` knows a function by its name. */
function named(name: string, call: (...args: unknown[]) => unknown): unknown {
  return Object.defineProperty(call, 'name', { value: name });
}

export class Workspace {
  readonly #host: Host;
  /** The spelling matters, because it can choose the access path. */
  readonly opened: { device: Device; spelling: string }[] = [];
  readonly results: Results;
  readonly unfinished = new UnfinishedWork();
  /** The value of a pending result, where the code cannot wait for it. It may throw. */
  readonly takeAsValue: (pending: Pending) => unknown;
  /** The pending results that were taken for their values with no wait. For `.save`. */
  readonly usedAsValues = new Set<Pending>();
  /** What `dev` was at first. */
  firstDevice: Device | undefined;
  #lastResult: unknown;

  constructor(host: Host, takeAsValue?: (pending: Pending) => unknown) {
    noteNodeGlobals();
    this.#host = host;
    const { hooks } = host.session;
    this.results = new Results(host.session);
    this.takeAsValue = takeAsValue ?? ((pending): unknown => this.#valueIfFinished(pending));
    const mark = pendingMarker(this.takeAsValue);
    hooks.asPending = (work, path): Pending => {
      const scope = hooks.currentScope();
      return mark(this.unfinished.track(work, path, scope), path, scope);
    };
    // The REPL's own accessor would keep the user's `_` out of sight.
    Reflect.deleteProperty(globalThis, '_');
    // Opened on first use, so that code which needs no device touches none.
    defineGlobal('dev', {
      get: () => this.use(host.defaultName()),
      set: (value) => setGlobal('dev', value),
    });
    defineGlobal('devices', {
      get: () => host.session.devices(),
      set: (value) => setGlobal('devices', value),
    });
    for (const [name, value] of Object.entries(this.#functions())) addShellFunction(name, value);
  }

  /** `dev`, if it has been opened. */
  get current(): Device | undefined {
    const value = globalValue('dev');
    return pathOf(value) === 'dev' ? (value as Device) : undefined;
  }

  /** What a tool works on when its line names no device. */
  get toolDevice(): string | undefined {
    const { current } = this;
    const spelling = this.opened.find(({ device }) => device === current)?.spelling;
    // A file from an opener must not leave the tools on the card that was chosen before.
    return spelling ?? current?.name ?? this.#host.chosenDevice();
  }

  #valueIfFinished(pending: Pending): unknown {
    const { path, outcome } = stateOf(pending);
    if (!outcome) {
      throw new TypeError(
        `${path}() has not finished, and is used where the prompt cannot wait for it. ` +
          'Put await before it. If it is in a function that is not async, write a for loop instead',
      );
    }
    if ('error' in outcome) throw outcome.error;
    this.usedAsValues.add(pending);
    return outcome.value;
  }

  /** Puts a result in `_`, unless the user has taken that name. */
  keepResult(value: unknown): void {
    if (this.ownsUnderscore) setGlobal('_', (this.#lastResult = value));
  }

  get ownsUnderscore(): boolean {
    return Object.is(globalValue('_'), this.#lastResult);
  }

  use(choice: unknown): Device {
    const device = pathOf(choice) === 'dev' ? (choice as Device) : this.#open(choice);
    this.firstDevice ??= device;
    setGlobal('dev', device);
    return device;
  }

  /** Takes a name, or an entry of `devices`. */
  #open(choice: unknown): Device {
    const name = (typeof choice === 'object' ? (choice as Device | null)?.name : choice) as string;
    const device = this.#host.session.open(name);
    this.opened.push({ device, spelling: name });
    return device;
  }

  #print(given: readonly unknown[]): void {
    const { session, output } = this.#host;
    checkInterruption();
    session.hooks.guard?.();
    const printed = given.map((each) => this.results.unpack(withValues(each, this.takeAsValue)));
    const values = printed.map(({ value }) => value);
    if (output.json) output.result(values.length === 1 ? values[0] : values);
    else output.line(printed.map(({ value, origin }) => output.show(value, origin)).join(' '));
  }

  #functions(): Record<string, unknown> {
    const { session, output } = this.#host;
    const openers = [...session.catalog.openers.keys()].map(
      (name) => [name, named(name, (...args) => session.openWith(name, args))] as const,
    );
    return {
      ...Object.fromEntries(openers),
      top: async () => (await import('./screens.js')).top(this.#host),
      view: async (subject: unknown = Reflect.get(globalThis, 'dev'), options?: object) =>
        (await import('./screens.js')).view(this.#host, subject, options),
      open: (name: unknown) => this.#open(name),
      use: (choice: unknown) => this.use(choice),
      help: (...topic: unknown[]) =>
        output.prose(helpText(session.catalog, topic.length > 0 ? topic[0] : 'help')),
      hex: signedHex,
      MftshError,
      args: [],
      exit: (status: unknown = 0) => process.exit(checkExitStatus(status)),
      print: (...values: unknown[]): void => this.#print(values),
      sleep: (milliseconds: unknown) => pause(milliseconds, session.hooks.currentScope()?.signal),
    };
  }
}
