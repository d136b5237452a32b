// Turns tracefs text into events. Source: Linux mlx5/core/diag/fw_tracer_tracepoint.h.
import type { TraceEvent } from '../contract/index.js';

const EVENT = /\b(?:mlx5_fw|fw_tracer): +(\S+) \[(0x[0-9a-f]+)\] (\d+) \[(0x[0-9a-f]+)\] ?(.*)$/s;
const KERNEL_LOSS = /^CPU:\d+ \[LOST (\d+ )?EVENTS\]/;
/** The kernel cuts a line at one page, so anything far longer is not its output. */
const MAX_LINE_LENGTH = 1 << 16;

function parseLine(line: string): TraceEvent | undefined {
  const [, pciAddress, timestamp, lost, source, message] = EVENT.exec(line) ?? [];
  if (pciAddress && timestamp && source && message !== undefined) {
    return { timestamp: BigInt(timestamp), source, message, lost: lost !== '0', pciAddress };
  }
  const loss = KERNEL_LOSS.exec(line);
  if (!loss) return undefined;
  const notice = `${loss[1] ?? ''}events were lost in the kernel's trace buffer`;
  return { timestamp: null, source: 'kernel', message: notice, lost: true, pciAddress: null };
}

/** Takes text in pieces of any size. It keeps every event, whatever its timestamp. */
export class TracepointParser {
  #partial = '';

  push(text: string): TraceEvent[] {
    const lines = (this.#partial + text).split('\n');
    this.#partial = (lines.pop() ?? '').slice(0, MAX_LINE_LENGTH);
    return lines.flatMap((line) => parseLine(line) ?? []);
  }
}
