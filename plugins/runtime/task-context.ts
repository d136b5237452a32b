import { setImmediate, setTimeout } from 'node:timers/promises';
import { interrupted } from '../../transports/core/interruption.js';
import type { Progress, ProgressListener, TaskContext } from '../contract/operation.js';
import type { DeviceContext } from './context.js';
import type { OperationCall } from './hooks.js';

export interface Control {
  readonly signal?: AbortSignal | undefined;
  readonly onProgress?: ProgressListener | undefined;
}

/** Often enough for a smooth progress bar and a prompt Ctrl-C. */
const YIELD_PERIOD_MS = 20;

/** `end` unhooks the task from signals that outlive it. */
export function startTask(
  context: DeviceContext,
  call: OperationCall,
  ...controls: (Control | undefined)[]
): { task: TaskContext; checkRunning: () => void; end: () => void } {
  const cancelled = new AbortController();
  const cancel = (): void => cancelled.abort();
  const sources = [context.closing, ...controls].flatMap((each) => each?.signal ?? []);
  for (const source of sources) source.addEventListener('abort', cancel);
  if (sources.some((source) => source.aborted)) cancel();
  const { signal } = cancelled;
  let lastYield = performance.now();

  /** Other operations may have run while this one waited. */
  function resumed(): DeviceContext {
    context.currentCall = call;
    return context;
  }

  function checkRunning(): void {
    context.checkUsable();
    if (signal.aborted) throw interrupted();
  }

  const task: TaskContext = {
    device: context.device,
    signal,
    identity: () => context.identity(),
    need: (name) => context.need(name),
    offers: (name) => context.offers(name),
    authorize: (permission, action) => resumed().authorize(permission, action),
    beforeChange: () => resumed().beforeChange(),
    backend: (kind) => context.backend(kind),
    isSemaphore: (address) => context.isSemaphore(address),
    authorizeReads: (batch) => resumed().authorizeReads(batch),
    async checkpoint(progress?: Progress): Promise<void> {
      if (progress) for (const control of controls) control?.onProgress?.(progress);
      if (performance.now() - lastYield >= YIELD_PERIOD_MS) {
        await setImmediate();
        lastYield = performance.now();
      }
      checkRunning();
    },
    async sleep(milliseconds: number): Promise<void> {
      await setTimeout(milliseconds, undefined, { signal }).catch(() => undefined);
      checkRunning();
    },
  };
  const end = (): void => {
    for (const source of sources) source.removeEventListener('abort', cancel);
  };
  return { task, checkRunning, end };
}
