import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Script, constants } from 'node:vm';
import { operationOf } from '../../plugins/runtime/bind.js';
import { errnoOf } from '../../transports/core/errors.js';
import { interrupted } from '../../transports/core/interruption.js';
import type { Host } from '../host.js';
import { armSignalFlag } from '../signals.js';
import { setGlobal } from './globals.js';

/** The signal flag must go in front of the handler that `breakOnSigint` has just installed. */
const ARM = Symbol.for('mftsh.armSignalFlag');
Object.assign(globalThis, {
  [ARM]: armSignalFlag,
  require: createRequire(join(process.cwd(), 'prompt.js')),
});

// Node's notice of how typed code reaches import() is of no use to the person who typed it.
const emitWarning = process.emitWarning.bind(process) as (...args: unknown[]) => void;
process.emitWarning = (warning: string | Error, ...rest: unknown[]): void => {
  if (!String(warning).startsWith('vm.USE_MAIN_CONTEXT_DEFAULT_LOADER'))
    emitWarning(warning, ...rest);
};

function start(host: Host, compiled: string): Promise<unknown[]> {
  const script = new Script(`globalThis[Symbol.for('${ARM.description ?? ''}')]();${compiled}`, {
    filename: 'input',
    importModuleDynamically: constants.USE_MAIN_CONTEXT_DEFAULT_LOADER,
  });
  try {
    return script.runInThisContext({ breakOnSigint: true }) as Promise<unknown[]>;
  } catch (error) {
    if (errnoOf(error) !== 'ERR_SCRIPT_EXECUTION_INTERRUPTED') throw error;
    host.cancel();
    throw interrupted();
  } finally {
    armSignalFlag();
  }
}

function isStream(value: unknown): value is AsyncIterable<unknown> {
  return Object.prototype.toString.call(value) === '[object AsyncGenerator]';
}

export type Shown = 'nothing' | 'value' | 'stream';

/** Runs compiled input, and shows its awaited result. A stream is followed to its end. */
export async function evaluate(host: Host, compiled: string): Promise<Shown> {
  const { session, output } = host;
  let shown: Shown = 'nothing';
  await host.run(async () => {
    // A number from an earlier line is only a number, but an object is still that result.
    if (typeof session.hooks.lastResult !== 'object') session.hooks.lastOperation = undefined;
    const results = await start(host, compiled);
    if (results.length === 0) return;
    const value = await results[0];
    // The line may have been abandoned while it waited.
    if (session.hooks.currentScope()?.signal.aborted) return;
    if (value !== undefined) shown = isStream(value) ? 'stream' : 'value';
    if (isStream(value) && operationOf(value)?.redraws && process.stdout.isTTY && !output.json) {
      const { redrawInPlace } = await import('../screens/live.js');
      await redrawInPlace(value, (item) => output.show(item), session.hooks.currentScope()?.signal);
    } else if (isStream(value)) {
      for await (const item of value) output.result(item);
    } else if (typeof value === 'function' && value === Reflect.get(globalThis, 'help')) {
      (value as () => void)();
    } else {
      if (value !== undefined) setGlobal('_', value);
      if (host.interactive) output.glimpse(value);
      else if (value !== undefined || host.options.expression !== undefined) output.result(value);
    }
  });
  return shown;
}
