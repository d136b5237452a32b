// The server that "mst server start" leaves running.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, linkSync, openSync, rmSync } from 'node:fs';
import { hostname } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import * as v from 'valibot';
import { MftshError, errnoOf } from '../../core/errors.js';
import { readAttribute } from '../../core/host-paths.js';
import { packagePath } from '../../core/package.js';
import { statePath } from '../../core/user-folders.js';
import { cannotWrite, naming } from '../../core/write-all.js';
import { makeStateFolder } from '../../file/added-devices.js';
import { readJson } from '../../file/read-file.js';
import { replaceFile } from '../../file/replace-file.js';
import { type Failure, errorOf } from '../../recording/access.js';

export interface ServerFacts {
  readonly address: string;
  readonly port: number;
  readonly writable: boolean;
  readonly peers: readonly string[];
  readonly devices: readonly string[];
}

export interface RunningServer extends ServerFacts {
  readonly pid: number;
}

/** What the server tells the process that started it. */
export type StartReport = { readonly facts: ServerFacts } | { readonly error: Failure };

const FORMAT = 'mftsh-server';
const MAX_RECORD_BYTES = 1 << 20;
const WAIT_MS = 30_000;

/** Hosts may share a home folder. */
const ownFile = (extension: string): string => statePath(`server-${hostname()}.${extension}`);

/** Tells a process from any later one with its id. Null once it has ended. Source: proc(5). */
function birthOf(pid: number): string | null {
  const fields = readAttribute(`/proc/${pid}/stat`)
    ?.replace(/^.*\) /s, '')
    .split(' ');
  if (!fields || fields[0] === 'Z') return null;
  return `${readAttribute('/proc/sys/kernel/random/boot_id') ?? ''}/${fields[19] ?? ''}`;
}

function readRecord(): { birth: string; server: RunningServer } | undefined {
  if (!existsSync(ownFile('json'))) return undefined;
  const server = v.object({
    pid: v.pipe(v.number(), v.integer(), v.minValue(1)),
    address: v.string(),
    port: v.number(),
    writable: v.boolean(),
    peers: v.array(v.string()),
    devices: v.array(v.string()),
  });
  const record = v.object({
    format: v.literal(FORMAT),
    version: v.literal(1),
    birth: v.string(),
    server,
  });
  return readJson(ownFile('json'), 'the record of the server', MAX_RECORD_BYTES, record);
}

export function runningServer(): RunningServer | undefined {
  const record = readRecord();
  return record && birthOf(record.server.pid) === record.birth ? record.server : undefined;
}

function alreadyRunning(server: RunningServer | undefined): MftshError {
  const where = server ? `, on port ${server.port} as process ${server.pid}` : '';
  return new MftshError('io', `the server is already running${where}`, {
    hint: 'Stop it first: "mftsh mst server stop".',
  });
}

/** Of two servers started at once, only one gets the record. */
function claimRecord(server: RunningServer): void {
  const draft = ownFile(`${server.pid}.json`);
  const record = { format: FORMAT, version: 1, birth: birthOf(server.pid), server };
  replaceFile(draft, `${JSON.stringify(record)}\n`);
  try {
    linkSync(draft, ownFile('json'));
  } catch (cause) {
    if (errnoOf(cause) === 'EEXIST') throw alreadyRunning(runningServer());
    throw cannotWrite(ownFile('json'), cause);
  } finally {
    rmSync(draft);
  }
}

const didNotStart = (): MftshError =>
  new MftshError('io', 'the server did not start', { hint: `See ${ownFile('log')}.` });

async function factsFrom(child: ChildProcess): Promise<ServerFacts> {
  const signal = AbortSignal.timeout(WAIT_MS);
  const [report] = (await Promise.race([
    once(child, 'message', { signal }),
    once(child, 'disconnect'),
  ]).catch(() => [])) as [StartReport?];
  if (report && 'facts' in report) return report.facts;
  if (report) throw errorOf(report.error);
  throw didNotStart();
}

/** `args` follow "mftsh serve --mtserver". Resolves once it listens. */
export async function startServer(args: readonly string[]): Promise<RunningServer> {
  const running = runningServer();
  if (running) throw alreadyRunning(running);
  makeStateFolder();
  rmSync(ownFile('json'), { force: true });
  const log = naming(ownFile('log'), () => openSync(ownFile('log'), 'w', 0o600));
  const command = [packagePath('dist/mftsh.js'), 'serve', '--mtserver', ...args];
  const child = spawn(process.execPath, command, {
    detached: true,
    stdio: ['ignore', log, log, 'ipc'],
  });
  closeSync(log);
  try {
    const server = { pid: child.pid ?? 0, ...(await factsFrom(child)) };
    claimRecord(server);
    // A server that is not told this ends itself, so none runs that "stop" cannot find.
    const failure = await new Promise((sent) => child.send('recorded', sent));
    if (failure) throw didNotStart();
    return server;
  } catch (error) {
    child.kill();
    throw error;
  } finally {
    if (child.connected) child.disconnect();
    child.unref();
  }
}

/** Returns the server that it ended, once that has given back its clients' locks. */
export async function stopServer(): Promise<RunningServer | undefined> {
  const server = runningServer();
  if (server) process.kill(server.pid, 'SIGTERM');
  for (const end = Date.now() + WAIT_MS; server && runningServer()?.pid === server.pid;) {
    if (Date.now() > end) {
      throw new MftshError('timeout', `the server, process ${server.pid}, has not ended`);
    }
    await setTimeout(10);
  }
  rmSync(ownFile('json'), { force: true });
  return server;
}
