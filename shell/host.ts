// What every way of running shares: the session, the output, cancellation and clean-up.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { DeviceEntry, Transport } from '../plugins/contract/index.js';
import type { Catalog } from '../plugins/runtime/catalog.js';
import type { Scope } from '../plugins/runtime/hooks.js';
import { Session } from '../plugins/runtime/session.js';
import { hasCode } from '../transports/core/errors.js';
import { releaseEverything, releaseLocks } from '../transports/core/holdings.js';
import { interrupted } from '../transports/core/interruption.js';
import { i2cTransport } from '../transports/i2c/transport.js';
import { pciTransport } from '../transports/pci/transport.js';
import type { Lab } from '../transports/sim/lab.js';
import type { Options } from './options.js';
import { Output } from './render/output.js';
import { handleSignals, settlePendingSignal } from './signals.js';

export function isCard({ state, transport }: DeviceEntry): boolean {
  return transport !== 'i2c' && (state === 'ready' || state === 'recovery');
}

interface Setting {
  readonly simulated: boolean;
  readonly interactive: boolean;
  readonly lab: Lab | undefined;
}

export class Host {
  readonly session: Session;
  readonly options: Options;
  readonly output: Output;
  /** Whether the lab stands in for this machine's devices. */
  readonly simulated: boolean;
  readonly interactive: boolean;
  readonly #lab: Lab | undefined;
  readonly #scopes = new AsyncLocalStorage<Scope>();
  #running: AbortController | undefined;
  #abandonedWork = 0;

  private constructor(
    session: Session,
    options: Options,
    { simulated, interactive, lab }: Setting,
  ) {
    this.interactive = interactive;
    this.session = session;
    this.options = options;
    this.simulated = simulated;
    this.#lab = lab;
    this.output = new Output(options.json, session.hooks);
    session.hooks.currentScope = () => this.#scopes.getStore();
    handleSignals(() => this.#running?.abort());
    process.on('exit', () => this.#cleanUp());
  }

  static async start(
    catalog: Catalog,
    options: Options,
    { interactive, words }: { interactive: boolean; words: readonly string[] },
  ): Promise<Host> {
    // Only a person at the prompt, who sees the banner, is ever given the lab unasked.
    const fallsBack =
      interactive && options.device === undefined && pciTransport.list().length === 0;
    const simulated = options.sim || fallsBack;
    const transports: Transport[] = simulated ? [] : [pciTransport, i2cTransport];
    const namesSim = [options.device, ...words].some((word) => word?.includes('sim:'));
    let lab: Lab | undefined;
    if (simulated || namesSim || words.length === 0) {
      const { Lab, simTransport } = await import('../transports/sim/transport.js');
      lab = new Lab();
      const listed = simulated || options.device?.startsWith('sim:') === true;
      transports.push(simTransport(lab, listed));
    }
    return new Host(new Session(catalog, transports, options.allow), options, {
      simulated,
      interactive,
      lab,
    });
  }

  get isIdle(): boolean {
    return this.#running === undefined;
  }

  /** The device that the command line chose. */
  chosenDevice(): string | undefined {
    return this.options.device ?? (this.simulated ? this.session.devices()[0]?.name : undefined);
  }

  /**
   * Runs one line or command. Ctrl-C rejects it at once, even if `work` never settles, and in
   * every case no hardware lock is held afterwards.
   */
  async run(work: () => Promise<void> | void): Promise<void> {
    const running = (this.#running = new AbortController());
    const { signal } = running;
    const scope: Scope = { signal, onProgress: (progress) => this.output.progress(progress) };
    const finished = this.#scopes.run(scope, async () => work());
    try {
      await new Promise<void>((resolve, reject) => {
        signal.addEventListener('abort', () => reject(interrupted()));
        finished.then(resolve, reject);
      });
      if (settlePendingSignal()) throw interrupted();
    } catch (error) {
      if (hasCode(error, 'interrupted') && (settlePendingSignal() || signal.aborted))
        running.abort();
      if (signal.aborted) this.#abandon(finished);
      throw error;
    } finally {
      this.#running = undefined;
      settlePendingSignal();
      this.output.endProgress();
      for (const failure of releaseLocks()) this.output.warning(failure);
    }
  }

  /** For JavaScript that Ctrl-C ended outright, which no signal handler hears of. */
  cancel(): void {
    this.#running?.abort();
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
    this.output.flush();
    this.output.endProgress();
    const failures = releaseEverything();
    for (const failure of failures) this.output.warning(failure);
    if (failures.length > 0) process.exitCode ||= 1;
    try {
      this.session.close();
      this.#lab?.save();
    } catch (error) {
      process.exitCode = this.output.failure(error);
    }
    for (const card of this.#lab?.status() ?? []) this.output.violations(card);
  }
}
