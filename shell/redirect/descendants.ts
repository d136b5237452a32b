// Ends all the processes of a pipeline. They share our process group, so that they can use the
// terminal, and their shell may die before them. So they are known by a mark in their environment.
import { readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { listFolder } from '../../transports/core/host-paths.js';

const POLL_MS = 10;
/** Time to answer each signal, in which a pager puts the terminal back. */
const STEPS = [
  ['SIGINT', 200],
  ['SIGTERM', 500],
  ['SIGKILL', 500],
] as const;
let marksMade = 0;

export function newMark(): Record<string, string> {
  return { MFTSH_PIPELINE: `${process.pid}-${++marksMade}` };
}

/** Empty if the process has gone. */
function fileOf(pid: number, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'latin1');
  } catch {
    return '';
  }
}

/** Source: proc(5). The name before it may hold any character. */
const groupOf = (pid: number): string | undefined =>
  fileOf(pid, 'stat').split(') ').at(-1)?.split(' ')[2];

function marked(mark: Record<string, string>): number[] {
  const entries = Object.entries(mark).map(([name, value]) => `${name}=${value}`);
  const group = groupOf(process.pid);
  return listFolder('/proc')
    .map(Number)
    .filter((pid) => pid > 0 && groupOf(pid) === group)
    .filter((pid) => entries.every((entry) => fileOf(pid, 'environ').split('\0').includes(entry)));
}

export async function endMarked(mark: Record<string, string>): Promise<void> {
  for (const [signal, patienceMs] of STEPS) {
    for (const pid of marked(mark)) {
      try {
        process.kill(pid, signal);
      } catch {
        // It has just ended.
      }
    }
    const end = performance.now() + patienceMs;
    while (marked(mark).length > 0 && performance.now() < end) await setTimeout(POLL_MS);
  }
}
