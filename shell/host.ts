// What every way of running shares: the session, the output, cancellation and clean-up.
import { AsyncLocalStorage } from 'node:async_hooks';
import { type DeviceEntry, MftshError, type Progress, isLocal } from '../plugins/contract/index.js';
import type { Catalog } from '../plugins/runtime/catalog.js';
import type { Scope } from '../plugins/runtime/hooks.js';
import { Session } from '../plugins/runtime/session.js';
import { reportNotices } from '../transports/core/notices.js';
import { hasCode } from '../transports/core/errors.js';
import { releaseEverything, releaseLocks } from '../transports/core/holdings.js';
import { interrupted } from '../transports/core/interruption.js';
import type { Options } from './options.js';
import { Output } from './render/output.js';
import { beginExit } from './render/streams.js';
import { handleSignals, settlePendingSignal } from './signals.js';
import { type Invocation, type Reach, chooseTransports } from './transports.js';

/** A usable card of this host. */
export function isCard(entry: DeviceEntry): boolean {
  const { state, transport } = entry;
  return isLocal(entry) && transport !== 'i2c' && (state === 'ready' || state === 'recovery');
}

/** The same for every function of one card. */
export function slotOf({ name, pciAddress }: DeviceEntry): string {
  return pciAddress?.replace(/\.\d$/, '') ?? name;
}

export class Host {
  readonly session: Session;
  readonly options: Options;
  readonly output: Output;
  /** Whether the lab stands in for this machine's devices. */
  readonly simulated: boolean;
  readonly interactive: boolean;
  readsPipedLines = false;
  readonly #reach: Reach;
  readonly #scopes = new AsyncLocalStorage<Scope | undefined>();
  readonly #controllers = new WeakMap<Scope, AbortController>();
  /** The line that is running, and the earlier ones whose work it waits for. */
  readonly #foreground = new Set<Scope>();
  #running: AbortController | undefined;
  #abandonedWork = 0;

  private constructor(catalog: Catalog, options: Options, interactive: boolean, reach: Reach) {
    this.session = new Session(catalog, reach.transports, options.allow);
    this.options = options;
    this.interactive = interactive;
    this.simulated = reach.simulated;
    this.#reach = reach;
    this.output = new Output(options.json, this.session);
    this.session.hooks.currentScope = () => this.#scopes.getStore();
    this.session.hooks.outsideScope = (work) => this.#scopes.run(undefined, work);
    this.session.hooks.warn = (text) => this.output.warning(text);
    reportNotices((text) => this.output.warning(text));
    handleSignals(() => this.cancel());
    process.on('exit', () => this.#cleanUp());
  }

  static async start(catalog: Catalog, options: Options, invocation: Invocation): Promise<Host> {
    const reach = await chooseTransports(options, invocation);
    const host = new Host(catalog, options, invocation.interactive, reach);
    if (options.record !== undefined || options.verbose) {
      (await import('./observers.js')).observe(host.session, options, host.output);
    }
    return host;
  }

  get replays(): boolean {
    return this.#reach.replay !== undefined;
  }

  /** Whether another process would see different devices, or miss the recording. */
  get holdsDevicesInProcess(): boolean {
    const usesLab = (this.#reach.lab?.status().length ?? 0) > 0;
    return this.simulated || usesLab || this.replays || this.options.record !== undefined;
  }

  get isIdle(): boolean {
    return this.#running === undefined;
  }

  /** The device that the command line chose. */
  chosenDevice(): string | undefined {
    return (
      this.options.device ??
      (this.simulated ? this.session.devices().find(isLocal)?.name : undefined)
    );
  }

  /** The device that is meant where none is named. */
  defaultName(): string {
    const chosen = this.chosenDevice();
    if (chosen !== undefined) return chosen;
    const { session } = this;
    const all = session.devices().filter(isLocal);
    const cards = all.filter(isCard).map(({ name }) => name);
    const slots = new Set(all.filter(isCard).map(slotOf));
    if (slots.size > 1 && session.permissions.length > 0) {
      throw new MftshError('no-device', 'with --allow and several cards, say which one is meant', {
        hint: `Pass -d, or call use(), with one of: ${cards.join(', ')}.`,
      });
    }
    // Opening a function that is no usable card gives the reason why not.
    const name = cards[0] ?? all.find(({ pciAddress }) => pciAddress !== null)?.name;
    if (name !== undefined) return name;
    throw new MftshError('no-device', 'no card was found', {
      hint: 'Run "mftsh doctor", or pass --sim for the simulated lab.',
    });
  }

  /** Starts operations that answer to `scope` alone, and not to the line that is running. */
  within<Result>(scope: Scope, work: () => Result): Result {
    return this.#scopes.run(scope, work);
  }

  /**
   * Runs one line or command. Ctrl-C rejects it at once, even if `work` never settles, and in
   * every case no hardware lock is held afterwards.
   */
  async run(work: () => Promise<void> | void): Promise<void> {
    const running = (this.#running = new AbortController());
    const { signal } = running;
    const onProgress = (progress: Progress): void => {
      if (this.#foreground.has(scope)) this.output.progress(progress);
    };
    const scope: Scope = { signal, onProgress };
    this.#controllers.set(scope, running);
    this.#foreground.add(scope);
    const finished = this.#scopes.run(scope, async () => work());
    try {
      await new Promise<void>((resolve, reject) => {
        signal.addEventListener('abort', () => reject(signal.reason as Error));
        finished.then(resolve, reject);
      });
      if (settlePendingSignal()) throw interrupted();
    } catch (error) {
      if (hasCode(error, 'interrupted') && (settlePendingSignal() || signal.aborted)) this.cancel();
      if (signal.aborted) this.#abandon(finished);
      throw error;
    } finally {
      this.#running = undefined;
      this.#foreground.clear();
      settlePendingSignal();
      this.output.endProgress();
      for (const failure of releaseLocks()) this.output.warning(failure);
    }
  }

  /** The running line waits for work of `scope`, so it shows its progress and may cancel it. */
  waitFor(scope: Scope | undefined): void {
    if (scope && this.#foreground.has(this.#scopes.getStore() as Scope))
      this.#foreground.add(scope);
  }

  /** Ends the running line as Ctrl-C does, with `reason` as its failure. */
  cancel(reason: Error = interrupted()): void {
    for (const scope of this.#foreground) this.cancelWorkOf(scope, reason);
  }

  cancelWorkOf(scope: Scope, reason: Error = interrupted()): void {
    this.#controllers.get(scope)?.abort(reason);
  }

  /** Interrupted code may wake from an `await` later. It must find the devices shut to it. */
  #abandon(work: Promise<void>): void {
    const { hooks } = this.session;
    this.#abandonedWork++;
    hooks.guard = () => {
      if (this.#scopes.getStore()?.signal.aborted) throw interrupted();
    };
    const settled = (): void => {
      if (--this.#abandonedWork === 0) hooks.guard = null;
    };
    work.then(settled, settled);
  }

  #cleanUp(): void {
    beginExit();
    this.output.flush();
    this.output.endProgress();
    const failures = releaseEverything();
    for (const failure of failures) this.output.warning(failure);
    if (failures.length > 0) process.exitCode ||= 1;
    try {
      this.session.close();
      this.#reach.lab?.save();
    } catch (error) {
      process.exitCode = this.output.failure(error);
    }
    for (const message of this.#reach.replay?.finish() ?? []) this.output.warning(message);
    for (const card of this.#reach.lab?.status() ?? []) this.output.violations(card);
  }
}
