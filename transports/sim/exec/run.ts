// Runs a command in a private mount namespace where the lab's cards stand in for real ones.
import { type ChildProcess, spawn } from 'node:child_process';
import { on, once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import { constants } from 'node:os';
import type { Duplex } from 'node:stream';
import { Worker } from 'node:worker_threads';
import { MftshError, messageOf } from '../../core/errors.js';
import { packagePath } from '../../core/package.js';
import type { CardStatus } from '../lab.js';
import { ENTER_LAB_SCRIPT, LAB_MOUNT } from './namespace.js';
import type { ServerData, ServerMessage } from './server-messages.js';

interface LabRun {
  readonly exitCode: number;
  readonly cards: CardStatus[];
}

const NEEDS = 'It needs /dev/fuse, util-linux, and root or unprivileged user namespaces.';

function cannotStart(reason: string): MftshError {
  return new MftshError('missing-dependency', `cannot mount the lab: ${reason}`, { hint: NEEDS });
}

/** The status that a shell would report. */
export async function exitCodeOf(child: ChildProcess): Promise<number> {
  const [code, signal] = (await once(child, 'exit').catch((error: unknown) => {
    throw cannotStart(messageOf(error));
  })) as [number | null, NodeJS.Signals];
  return code ?? 128 + constants.signals[signal];
}

function openFuse(): number {
  try {
    return openSync('/dev/fuse', 'r+');
  } catch (error) {
    throw cannotStart(messageOf(error));
  }
}

/** The caller must be root, if only in a user namespace. */
export async function runInLab(
  names: readonly string[],
  command: readonly string[],
  onStart: (child: ChildProcess) => void,
): Promise<LabRun> {
  const data: ServerData = {
    names,
    fuseFd: openFuse(),
    commandEnded: new Int32Array(new SharedArrayBuffer(4)),
  };
  const server = new Worker(packagePath('dist/lab-server.js'), { workerData: data });
  // Closing the device fails any access still waiting, should the server die under the command.
  server.once('exit', () => closeSync(data.fuseFd));
  const messages = on(server, 'message');
  async function nextStatus(): Promise<CardStatus[]> {
    const [message] = (await messages.next()).value as [ServerMessage];
    if (message.kind !== 'failed') return message.kind === 'finished' ? message.cards : [];
    throw new MftshError(message.code, message.message, { hint: message.hint ?? undefined });
  }
  await nextStatus();

  const unshare = ['--mount', '--propagation', 'private', 'sh', '-c', ENTER_LAB_SCRIPT, 'mftsh'];
  const child = spawn('unshare', [...unshare, ...command], {
    stdio: ['inherit', 'inherit', 'inherit', data.fuseFd, 'pipe'],
    env: {
      ...process.env,
      MFTSH_LAB: LAB_MOUNT,
      MFTSH_SYSFS: undefined,
      MFTSH_LOCK_DIR: undefined,
    },
  });
  onStart(child);
  const janitor = child.stdio[4] as Duplex;
  const entered = new Promise<boolean>((resolve) => {
    janitor.once('data', () => resolve(true)).on('error', () => resolve(false));
    janitor.once('close', () => resolve(false));
  });
  const exitCode = await exitCodeOf(child).finally(() => {
    Atomics.store(data.commandEnded, 0, 1);
    janitor.end();
  });
  const cards = await nextStatus();
  if (!(await entered)) throw cannotStart(`setting up its namespace ended with status ${exitCode}`);
  return { exitCode, cards };
}
