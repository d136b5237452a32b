// Runs a script in an isolate, entered only by synchronous calls: those keep the script on this
// thread, where a call to a device costs a tenth of what it does across threads.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type ivm from 'isolated-vm';
import { MftshError } from '../../plugins/contract/index.js';
import { messageOf } from '../../transports/core/errors.js';
import { interrupted } from '../../transports/core/interruption.js';
import { packagePath } from '../../transports/core/package.js';
import { operationNames } from '../eval/results.js';
import type { Host } from '../host.js';
import type { ScriptOptions } from '../options.js';
import { onLostOutput } from '../render/streams.js';
import { settlePendingSignal } from '../signals.js';
import { createBridge } from './bridge.js';
import { BUNDLE_NAME, type Bundle, bundleScript } from './bundle.js';
import { stopAtFirstWrite, stopBefore } from './dry-run.js';
import { Folders } from './folders.js';
import { Grants } from './grants.js';
import { Jobs } from './jobs.js';
import type { Deliver, ErrorData } from './protocol.js';
import { neverWakes, scriptError, timeLimit } from './script-error.js';
import { type Watchdog, startWatchdog } from './watchdog.js';

const DEFAULT_MEMORY_MIB = 256;

function loadLibrary(): typeof ivm {
  try {
    return createRequire(import.meta.url)('isolated-vm') as typeof ivm;
  } catch (cause) {
    const reason = messageOf(cause).replace(/\n.*/s, '');
    throw new MftshError('missing-dependency', `the sandbox needs isolated-vm (${reason})`, {
      hint: 'Install a C++ compiler and reinstall mftsh, or run a script that you trust with --trust.',
      cause,
    });
  }
}

class Sandbox {
  readonly #library = loadLibrary();
  readonly #host: Host;
  readonly #options: ScriptOptions;
  readonly #bundle: Bundle;
  readonly #grants: Grants;
  readonly #isolate: ivm.Isolate;
  readonly #watchdog: Watchdog;
  readonly #jobs = new Jobs((...event) => this.#enter(() => this.#deliver?.(...event)));
  #deliver: Deliver | undefined;
  #mainFinished = false;
  /** An exit status or a failure. The first one stands. */
  #outcome: number | Error | undefined;
  #wake: (() => void) | undefined;

  constructor(host: Host, options: ScriptOptions, bundle: Bundle) {
    this.#host = host;
    this.#options = options;
    this.#bundle = bundle;
    this.#grants = new Grants(host, options);
    this.#isolate = new this.#library.Isolate({
      memoryLimit: options.memoryMib ?? DEFAULT_MEMORY_MIB,
    });
    this.#watchdog = startWatchdog(this.#library, this.#isolate, options.timeoutSeconds);
  }

  async run(folders: Folders, args: readonly string[]): Promise<number> {
    const { hooks } = this.#host.session;
    const ended = new Promise<void>((resolve) => (this.#wake = resolve));
    hooks.currentScope()?.signal.addEventListener('abort', () => this.#end(interrupted()));
    void this.#watchdog.ended.then(() => this.#end(this.#whyDisposed()));
    if (this.#options.dryRun) stopAtFirstWrite(this.#host, () => this.#end(0));
    // To exit while an isolate runs would crash the process.
    const exitAgain = onLostOutput((status) => this.#end(status));
    this.#enter(() => this.#start(folders, args));
    await ended;

    hooks.beforeChange = null;
    this.#watchdog.dismiss();
    await this.#watchdog.ended;
    exitAgain();
    settlePendingSignal();
    this.#jobs.cancelAll();
    this.#grants.closeAll();
    if (this.#outcome instanceof Error) throw this.#outcome;
    return this.#outcome ?? 0;
  }

  #start(folders: Folders, args: readonly string[]): void {
    const bridge = createBridge({
      host: this.#host,
      grants: this.#grants,
      jobs: this.#jobs,
      folders,
      args,
      beforeFileChange: (call, path) => {
        const write = { device: null, operation: `fs.${call}`, args: [path] };
        if (this.#options.dryRun) stopBefore(this.#host, write, () => this.#end(0));
      },
      onExit: (status) => this.#end(status),
      onFinish: (error) => (error ? this.#fail(error) : (this.#mainFinished = true)),
    });
    // Disposal takes effect a moment later, and the script must do nothing in that moment.
    const links = [bridge.invoke, bridge.request].map(
      (link: (...given: never[]) => unknown) =>
        new this.#library.Callback((...given: never[]) =>
          this.#outcome === undefined ? link(...given) : 0,
        ),
    );
    const context = this.#isolate.createContextSync();
    const prelude = readFileSync(packagePath('dist/guest.js'), 'utf8');
    const guest = context.evalClosureSync(
      `'use strict'; const hostLink = { invoke: $0, request: $1 };\n${prelude}\nreturn guest;`,
      links,
      { result: { reference: true } },
    ) as ivm.Reference<Record<'run' | 'deliver', (...given: unknown[]) => void>>;
    const [run, deliver] = (['run', 'deliver'] as const).map((name) =>
      guest.getSync(name, { reference: true, accessors: true }),
    );
    this.#deliver = (...event) =>
      deliver?.applySync(undefined, event, { arguments: { copy: true } });
    const main = context.evalSync(this.#bundle.code, { filename: BUNDLE_NAME, reference: true });
    run?.applySync(undefined, [main.derefInto()]);
  }

  /** Lets the script run until it next waits. */
  #enter(work: () => void): void {
    if (this.#outcome !== undefined) return;
    try {
      work();
      if (this.#jobs.isIdle) this.#end(this.#mainFinished ? 0 : neverWakes());
    } catch (error) {
      if (this.#isolate.isDisposed) this.#end(this.#whyDisposed());
      // A rejection that nothing handled.
      else this.#fail(error instanceof Error ? error : { name: 'Thrown', message: String(error) });
    }
  }

  #whyDisposed(): Error {
    const reason = this.#watchdog.reason();
    if (reason)
      return reason === 'signal' ? interrupted() : timeLimit(this.#options.timeoutSeconds);
    const limit = `${this.#options.memoryMib ?? DEFAULT_MEMORY_MIB} MiB`;
    return new MftshError('memory-limit', `the script went past its memory limit of ${limit}`, {
      hint: 'Raise it with --memory.',
    });
  }

  #fail(thrown: ErrorData): void {
    const stack = typeof thrown.stack === 'string' ? thrown.stack : '';
    const where = this.#bundle.locate(stack);
    this.#end(scriptError(thrown, where && { ...where, catalog: this.#host.session.catalog }));
  }

  #end(outcome: number | Error): void {
    // A script may see the interruption of an operation before the watchdog has ended it.
    const isSignalled = this.#watchdog.reason() !== undefined;
    this.#outcome ??= isSignalled
      ? this.#whyDisposed()
      : settlePendingSignal()
        ? interrupted()
        : outcome;
    this.#watchdog.dismiss();
    if (!this.#isolate.isDisposed && this.#watchdog.reason() === undefined) this.#isolate.dispose();
    this.#wake?.();
  }
}

/** Returns the script's exit status, or throws what ended it. */
export async function runSandboxed(
  host: Host,
  options: ScriptOptions,
  file: string,
  args: readonly string[],
): Promise<number> {
  const folders = new Folders(options.read, options.write);
  const bundle = await bundleScript(file, folders.readable, operationNames(host.session.catalog));
  return new Sandbox(host, options, bundle).run(folders, args);
}
