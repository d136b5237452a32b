// Turns a declared operation into a method that checks its arguments and its permission.
import { holdsPath } from '../contract/conversion.js';
import type { Context, Operation, TaskContext } from '../contract/operation.js';
import { readArguments } from '../contract/parameters.js';
import type { DeviceContext } from './context.js';
import type { OperationCall } from './hooks.js';
import { mapArguments } from './paths.js';
import { type Control, startTask } from './task-context.js';

export type Method = (...args: unknown[]) => unknown;
type Args = readonly unknown[];
type Run<Given, Result> = (context: Given, ...args: unknown[]) => Result;

const origins = new WeakMap<object, { operation: Operation; stop: AbortController }>();

/** The operation that returned this stream. */
export function operationOf(stream: object): Operation | undefined {
  return origins.get(stream)?.operation;
}

/** Unlike `return`, it does not wait for the next item. */
export function cancelStream(stream: object): void {
  origins.get(stream)?.stop.abort();
}

export function bindOperation(path: string, operation: Operation, context: DeviceContext): Method {
  const { hooks } = context;
  const { parameters, permission } = operation;

  const callWith = (args: Args): OperationCall => ({
    device: context.device.name,
    path,
    operation,
    args,
  });

  /** Returns the arguments as the operation wants them. */
  function admit(given: Args): Args {
    context.checkUsable();
    const args = readArguments(path, parameters, given);
    if (hooks.beforeChange) {
      context.currentCall = callWith(args);
      const announce = (file: string, use: string): string => {
        if (use === 'write') context.beforeChange();
        return file;
      };
      mapArguments(parameters, args, { path: announce });
    }
    if (permission !== null) context.authorize(permission, path);
    return args;
  }

  function remember<Result>(result: Result, firstArgument: unknown): Result {
    hooks.lastOperation = operation;
    hooks.lastFirstArgument = firstArgument;
    hooks.lastResult = result;
    if (typeof result === 'object' && result !== null)
      hooks.onResult?.(result, operation, firstArgument);
    return result;
  }

  function controlsOf(args: Args): (Control | undefined)[] {
    const takesOptions = parameters.at(-1)?.type.fields?.signal !== undefined;
    const own = takesOptions ? (args[parameters.length - 1] as Control | undefined) : undefined;
    return [own, hooks.currentScope()];
  }

  async function runTask(...given: Args): Promise<unknown> {
    const args = admit(given);
    const { task, end } = startTask(context, callWith(args), ...controlsOf(args));
    try {
      await task.checkpoint();
      const run = operation.run as Run<TaskContext, Promise<unknown>>;
      return remember(await run(task, ...args), args[0]);
    } finally {
      end();
    }
  }

  async function* items(args: Args, stop: Control): AsyncGenerator<unknown, void> {
    const { task, checkRunning, end } = startTask(
      context,
      callWith(args),
      stop,
      ...controlsOf(args),
    );
    try {
      await task.checkpoint();
      const run = operation.run as Run<TaskContext, AsyncGenerator<unknown, void>>;
      for await (const item of run(task, ...args)) {
        yield remember(item, args[0]);
        // The consumer may have taken any time, and the device may be gone.
        checkRunning();
      }
    } finally {
      end();
    }
  }

  if (operation.kind === 'task') return (...args) => hooks.asPending(runTask(...args), path);
  if (operation.kind === 'stream') {
    return (...given) => {
      const args = admit(given);
      const stop = new AbortController();
      const stream = items(args, stop);
      origins.set(stream, { operation, stop });
      return stream;
    };
  }

  const run = operation.run as Run<Context, unknown>;
  const general: Method = (...given) => {
    const args = admit(given);
    return remember(run(context, ...args), args[0]);
  };
  const [first, second] = parameters;
  if (!first || permission !== null || (second && !second.optional)) return general;
  if (holdsPath(first.type)) return general;

  // A read with one argument is the hot path: it allocates nothing and walks no list.
  const { accepts } = first.type;
  return (...args) => {
    if (args.length !== 1 || hooks.beforeChange || !accepts(args[0])) return general(...args);
    context.checkUsable();
    return remember(run(context, args[0]), args[0]);
  };
}
