// Reads the mlx5 driver's firmware tracepoint. Source: Linux mlx5/core/diag/fw_tracer_tracepoint.h.
import { readSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { MftshError, errnoOf, messageOf } from '../core/errors.js';
import { type Holding, obtain, release } from '../core/holdings.js';
import type { TraceReader } from '../core/target.js';
import { tracerChangeLine } from '../core/trace-gaps.js';
import { claimTraceMask } from './lock-files.js';
import { type SysfsFunction, slotOf } from './sysfs.js';
import { TraceInstance, findTracepoint } from './trace-instance.js';
import { TracerWatch } from './tracer-watch.js';

const READ_BYTES = 1 << 16;
const WATCH_PERIOD_MS = 200;

/** Returns how many bytes came. */
function readPipe(pipe: number, bytes: Buffer): number {
  let filled = 0;
  try {
    // The kernel hands over about a page a call.
    for (let length = 1; length > 0 && filled < bytes.length; filled += length) {
      length = readSync(pipe, bytes, filled, bytes.length - filled, null);
    }
  } catch (cause) {
    if (errnoOf(cause) !== 'EAGAIN' && errnoOf(cause) !== 'EINTR') {
      throw new MftshError('io', `cannot read the trace: ${messageOf(cause)}`, { cause });
    }
  }
  return filled;
}

export function openTracepoint(pci: SysfsFunction, changesMask: boolean): TraceReader {
  const instance = new TraceInstance(findTracepoint());
  const watch = new TracerWatch(pci, instance);
  const giveUpMask = changesMask ? claimTraceMask(slotOf(pci.address)) : undefined;
  const holding: Holding = {
    kind: 'resource',
    what: `the trace instance ${instance.folder}`,
    undo: { folder: instance.folder },
    release(): void {
      giveUpMask?.();
      instance.remove();
    },
  };
  obtain(holding, () => instance.create());

  const bytes = Buffer.allocUnsafe(READ_BYTES);
  const decoder = new StringDecoder();
  let nextLook = 0;
  let partialLine = '';
  let failure: Error | undefined;

  /** A failure waits for the next read, so that the card's last words are not lost with it. */
  function changeLines(): string {
    if (performance.now() < nextLook) return '';
    nextLook = performance.now() + WATCH_PERIOD_MS;
    try {
      return watch.changes().map(tracerChangeLine).join('');
    } catch (error) {
      failure = error as Error;
      return '';
    }
  }

  return {
    read(): string {
      if (failure) throw failure;
      const arrived = readPipe(instance.pipe, bytes);
      const text = partialLine + decoder.write(bytes.subarray(0, arrived));
      // Whole lines alone, so that one of ours can follow.
      const end = text.lastIndexOf('\n') + 1;
      partialLine = text.slice(end);
      return text.slice(0, end) + changeLines();
    },
    close: () => release(holding),
  };
}
