// Runs inside the isolate before the script, and gives it the globals of the prompt.
import { signedHex } from '../../../transports/core/bits.js';
import { isPending, refuseAsValue } from '../../code/pending.js';
import type { ScriptHelpers } from '../../code/script-checks.js';
import { HELPERS } from '../../code/uses.js';
import type { Deliver, Printed } from '../protocol.js';
import { Controller, Signal } from './abort.js';
import { MftshError, answerTo, ask, describeThrown, jobs, newJob } from './channel.js';
import { copyable } from './copyable.js';
import { deviceFrom, handles } from './devices.js';
import { nodeModules } from './node-modules.js';
import { forget, origins, viewed } from './results.js';

function setGlobal(name: string, value: unknown): unknown {
  Object.defineProperty(globalThis, name, { value, writable: true, configurable: true });
  return value;
}

function setLazyGlobal(name: string, get: () => unknown): void {
  const set = (value: unknown): void => void setGlobal(name, value);
  Object.defineProperty(globalThis, name, { get, set, configurable: true });
}

function open(choice: unknown): object {
  if (handles.has(choice as object)) return choice as object;
  const name = typeof choice === 'object' ? (choice as { name?: unknown } | null)?.name : choice;
  return deviceFrom(ask('open', name ?? null));
}

function printed(given: unknown): Printed {
  const { value, origin } = origins.unpack(given);
  const handle = handles.get(value as object);
  return handle === undefined ? { value: copyable(value), origin } : { handle };
}

function logger(isError: boolean): (...values: unknown[]) => void {
  return (...values) =>
    ask(
      'log',
      isError,
      values.map((value) => copyable(value)),
    );
}

const globals = {
  args: ask('args'),
  open,
  use: (choice: unknown) => setGlobal('dev', open(choice)),
  print: (...values: unknown[]) => ask('print', values.map(printed)),
  hex: signedHex,
  exit: (status: unknown = 0) => ask('exit', status),
  async sleep(milliseconds: unknown): Promise<void> {
    const job = newJob();
    await answerTo(job, () => ask('sleep', job, milliseconds));
  },
  console: {
    log: logger(false),
    info: logger(false),
    debug: logger(false),
    warn: logger(true),
    error: logger(true),
  },
  performance: { now: () => ask('now') },
  AbortController: Controller,
  AbortSignal: Signal,
  MftshError,
};
for (const [name, value] of Object.entries(globals)) setGlobal(name, value);
const helpers: ScriptHelpers = {
  now: (value) => (isPending(value) ? refuseAsValue(value) : value),
  forget,
  viewed: (viewer, name, _forgotten, value) =>
    viewer === globals.print ? viewed(name, value) : value,
};
setGlobal(HELPERS, helpers);
for (const name of ask('openers'))
  setGlobal(name, (...args: unknown[]) => deviceFrom(ask('openWith', name, args)));
setLazyGlobal('dev', () => setGlobal('dev', deviceFrom(ask('open'))));
setLazyGlobal('devices', () => ask('devices'));
// Their memory would escape the isolate's limit.
for (const name of ['WebAssembly', 'SharedArrayBuffer']) Reflect.deleteProperty(globalThis, name);

export const deliver: Deliver = (job, event, reply) => jobs.get(job)?.(event, reply);

export function run(script: (modules: typeof nodeModules) => Promise<void>): void {
  script(nodeModules).then(
    () => ask('finish'),
    (thrown: unknown) => ask('finish', describeThrown(thrown)),
  );
}
