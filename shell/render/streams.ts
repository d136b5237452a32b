// Standard output and error. Node's streams take milliseconds to set up, so a tool does without.
import { writeSync } from 'node:fs';
import { errnoOf } from '../../transports/core/errors.js';
import tty from '../start/quick-tty.js';

const DESCRIPTORS = { stdin: 0, stdout: 1, stderr: 2 } as const;
type Name = keyof typeof DESCRIPTORS;
const terminals: Partial<Record<Name, boolean>> = {};
let usesStreams = false;

export function isTerminal(name: Name): boolean {
  return (terminals[name] ??= tty.isatty(DESCRIPTORS[name]));
}

/** For any run in which other code may write to `process.stdout`. */
export function useNodeStreams(): void {
  usesStreams = true;
  // Node queues what a full pipe will not take, without limit, and drops that queue at exit.
  for (const stream of [process.stdout, process.stderr]) {
    (stream as { _handle?: { setBlocking?(on: boolean): void } })._handle?.setBlocking?.(true);
  }
}

/** Returns the failure, if any: an error event would come too late for a loop that never yields. */
export function writeTo(name: 'stdout' | 'stderr', text: string): Error | null {
  let rest: string | Buffer = text;
  if (!usesStreams) {
    rest = Buffer.from(text);
    try {
      while (rest.length > 0) rest = rest.subarray(writeSync(DESCRIPTORS[name], rest));
      return null;
    } catch (error) {
      // We were handed a pipe that does not block, and it is full.
      if (errnoOf(error) !== 'EAGAIN') return error as Error;
      useNodeStreams();
    }
  }
  process[name].write(rest);
  return process[name].errored;
}
