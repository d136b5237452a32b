// Device objects inside the sandbox, built from what the host says that the plugins declare.
import { isPending, pendingMarker, refuseAsValue } from '../../code/pending.js';
import { type DeviceData, type MethodData, packDwords } from '../protocol.js';
import { Signal } from './abort.js';
import { asDeviceResult } from './bytes.js';
import { answerTo, ask, host, newJob, valueOf } from './channel.js';
import { remember } from './results.js';

type Method = (...args: unknown[]) => unknown;

export const handles = new WeakMap<object, number>();
const byHandle = new Map<number, object>();

const mark = pendingMarker(refuseAsValue);

function callMethod(method: MethodData): Method {
  const { id } = method;
  return (...args) => {
    const [first] = args;
    const reply =
      args.length === 1 && typeof first === 'number'
        ? host.invoke(id, first)
        : host.invoke(id, ...args.map(packed));
    return remember(asDeviceResult(valueOf(reply)), method, first);
  };
}

function packed(argument: unknown): unknown {
  const dwords = packDwords(argument);
  return dwords ? { $dwords: dwords } : withHandles(argument);
}

/** A device crosses as its handle: as an argument, an option, or in a list that is either. */
function withHandles(value: unknown, depth = 0): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (isPending(value)) refuseAsValue(value);
  if (handles.has(value)) return { $device: handles.get(value) };
  if (depth === 2) return value;
  const inner = (member: unknown): unknown => withHandles(member, depth + 1);
  if (Array.isArray(value)) return value.map(inner);
  if (Object.getPrototypeOf(value) !== Object.prototype) return value;
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, inner(member)]));
}

/** Starts a task or a stream. The signal and the progress listener stay on this side. */
function startJob(
  { id, optionsAt }: MethodData,
  args: unknown[],
): {
  next(begin?: () => void): Promise<IteratorResult<unknown, undefined>>;
  begin: () => void;
  end(): void;
} {
  const job = newJob();
  const cancel = (): void => ask('cancel', job);
  const given = args[optionsAt];
  const options: Record<string, unknown> = { ...(given as object) };
  const signal = options.signal instanceof Signal ? options.signal : undefined;
  const onProgress =
    typeof options.onProgress === 'function' ? (options.onProgress as Method) : undefined;
  if (signal) delete options.signal;
  if (onProgress) delete options.onProgress;
  const sent = (signal ?? onProgress) ? args.with(optionsAt, options) : args;
  return {
    begin(): void {
      ask(
        'start',
        job,
        id,
        sent.map((each) => withHandles(each)),
        onProgress !== undefined,
      );
      if (signal?.aborted) cancel();
      signal?.addEventListener('abort', cancel);
    },
    next: (begin = () => ask('next', job)) => answerTo(job, begin, onProgress),
    end(): void {
      signal?.removeEventListener('abort', cancel);
      cancel();
    },
  };
}

function taskMethod(method: MethodData): Method {
  async function run(args: unknown[]): Promise<unknown> {
    const running = startJob(method, args);
    try {
      const { value } = await running.next(running.begin);
      return remember(asDeviceResult(value), method, args[0]);
    } finally {
      running.end();
    }
  }
  return (...args) => mark(run(args), `dev.${method.object}.${method.name}`);
}

function streamMethod(method: MethodData): Method {
  return async function* (...args) {
    const running = startJob(method, args);
    running.begin();
    try {
      for (let step = await running.next(); !step.done; step = await running.next()) {
        yield remember(asDeviceResult(step.value), method, args[0]);
      }
    } finally {
      running.end();
    }
  };
}

const MAKERS = { call: callMethod, task: taskMethod, stream: streamMethod };

export function deviceFrom({ handle, info, methods }: DeviceData): object {
  const known = byHandle.get(handle);
  if (known) return known;
  const objects: Record<string, Record<string, Method>> = {};
  for (const method of methods)
    (objects[method.object] ??= {})[method.name] = MAKERS[method.kind](method);
  const device = Object.freeze({
    name: info.name,
    info: Object.freeze(info),
    allow: (...permissions: unknown[]) => ask('allow', handle, permissions),
    close: () => ask('close', handle),
    ...objects,
  });
  handles.set(device, handle);
  byHandle.set(handle, device);
  return device;
}
