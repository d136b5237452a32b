import { setImmediate } from 'node:timers/promises';
import { delay } from '../../transports/core/delay.js';
import { interrupted } from '../../transports/core/interruption.js';
import type { Progress, ProgressListener, TaskContext } from '../contract/operation.js';
import { type DeviceContext, contextOf } from './context.js';
import type { OperationCall } from './hooks.js';

export interface Control {
  readonly signal?: AbortSignal | undefined;
  readonly onProgress?: ProgressListener | undefined;
}

/** Often enough for a smooth progress bar and a prompt Ctrl-C. */
const YIELD_PERIOD_MS = 20;

/** `end` unhooks the task from signals that outlive it. */
export function startTask(
  own: DeviceContext,
  call: OperationCall,
  ...controls: (Control | undefined)[]
): { task: TaskContext; checkRunning: () => void; end: () => void } {
  const cancelled = new AbortController();
  const { signal } = cancelled;
  const cancel = (): void => cancelled.abort();
  const sources = new Set<AbortSignal>();
  let lastYield = performance.now();

  function heed(source: AbortSignal): void {
    sources.add(source);
    source.addEventListener('abort', cancel);
    if (source.aborted) cancel();
  }

  function checkRunning(): void {
    own.checkUsable();
    if (signal.aborted) throw interrupted();
  }

  async function checkpoint(progress?: Progress): Promise<void> {
    if (progress) for (const control of controls) control?.onProgress?.(progress);
    if (performance.now() - lastYield >= YIELD_PERIOD_MS) {
      await setImmediate();
      lastYield = performance.now();
    }
    checkRunning();
  }

  async function sleep(milliseconds: number): Promise<void> {
    const waiting = milliseconds > 0 ? delay(milliseconds, signal) : setImmediate();
    await waiting.catch(() => undefined);
    checkRunning();
  }

  function taskOn(context: DeviceContext): TaskContext {
    heed(context.closing.signal);
    /** Other operations may have run while this one waited. */
    function resumed(): DeviceContext {
      context.currentCall = call;
      return context;
    }
    return {
      device: context.device,
      signal,
      checkpoint,
      sleep,
      identity: () => context.identity(),
      need: (name) => context.need(name),
      offers: (name) => context.offers(name),
      authorize: (permission, action) => resumed().authorize(permission, action),
      beforeChange: () => resumed().beforeChange(),
      backend: (kind) => context.backend(kind),
      warn: (text) => context.warn(text),
      watchRegisters: (listener, work) => context.watchRegisters(listener, work),
      isSemaphore: (address) => context.isSemaphore(address),
      authorizeReads: (batch) => resumed().authorizeReads(batch),
      on(device): TaskContext {
        contextOf(device).checkUsable();
        return taskOn(contextOf(device));
      },
      inBackground(work) {
        const { task, end } = startTask(context, call);
        return context.hooks.outsideScope(async () => work(task)).finally(end);
      },
    };
  }

  for (const control of controls) if (control?.signal) heed(control.signal);
  const end = (): void => {
    for (const source of sources) source.removeEventListener('abort', cancel);
  };
  return { task: taskOn(own), checkRunning, end };
}
