// A sandboxed script runs in a child process. isolated-vm needs a flag that slows Node's start,
// and V8 answers a few outsized allocations by ending the whole process.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, rmdirSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { MftshError } from '../../plugins/contract/index.js';
import type { Method } from '../../plugins/runtime/bind.js';
import type { Session } from '../../plugins/runtime/session.js';
import { type Undo, reportUndos } from '../../transports/core/holdings.js';
import { packagePath } from '../../transports/core/package.js';
import { writeAll } from '../../transports/core/write-all.js';
import { outputDescriptor } from '../render/streams.js';
import { exitStatusFor, settlePendingSignal } from '../signals.js';

const NO_SNAPSHOT = '--no-node-snapshot';
const JOURNAL_FD = 3;
const FORWARDED = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** In the child, keeps the parent told of what it would have to undo. */
export function joinSupervisor(): boolean {
  if (process.env.MFTSH_SUPERVISED) {
    delete process.env.MFTSH_SUPERVISED;
    reportUndos((undos) => {
      try {
        writeAll(JOURNAL_FD, `${JSON.stringify(undos)}\n`);
      } catch {
        // The parent is gone, and this process still tidies up after itself.
      }
    });
  }
  return process.execArgv.includes(NO_SNAPSHOT);
}

export function undo(session: Session, step: Undo): void {
  if ('folder' in step) {
    // Another mftsh may have found it abandoned.
    if (existsSync(step.folder)) rmdirSync(step.folder);
    return;
  }
  const device = session.open(step.device, ['write', 'inject']);
  const objects = device as unknown as Record<string, Record<string, Method>>;
  objects[step.object]?.[step.operation]?.(...step.args);
  device.close();
}

/** Runs mftsh again with `args`, and returns its status. `session` is needed only after a crash. */
export async function supervise(
  args: readonly string[],
  session: () => Promise<Session>,
): Promise<number> {
  const child = spawn(process.execPath, [NO_SNAPSHOT, packagePath('dist/mftsh.js'), ...args], {
    stdio: ['ignore', outputDescriptor(), 'inherit', 'pipe'],
    env: { ...process.env, MFTSH_SUPERVISED: '1' },
  });
  // A crash may cut a line short, and then the one before it stands.
  let [journal, unended] = ['[]', ''];
  (child.stdio[JOURNAL_FD] as Readable).setEncoding('utf8').on('data', (text: string) => {
    const lines = (unended + text).split('\n');
    unended = lines.pop() ?? '';
    journal = lines.at(-1) ?? journal;
  });
  const forward = (signal: NodeJS.Signals): void => void child.kill(signal);
  for (const signal of FORWARDED) process.prependListener(signal, forward);
  const [code, signal] = (await once(child, 'close')) as [number | null, NodeJS.Signals];
  for (const each of FORWARDED) process.off(each, forward);
  // A terminal's Ctrl-C reached this process too, and the child has answered it.
  settlePendingSignal();
  if (code !== null) return code;

  const undos = JSON.parse(journal) as Undo[];
  const devices = undos.length > 0 ? await session() : undefined;
  for (const step of undos.reverse()) if (devices) undo(devices, step);
  if (FORWARDED.some((each) => each === signal)) return exitStatusFor(signal);
  const cause = 'most likely for asking far more memory at once than its limit';
  throw new MftshError('memory-limit', `the script was ended by ${signal}, ${cause}`, {
    hint: 'Raise the limit with --memory.',
  });
}
