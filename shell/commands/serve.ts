// `mftsh serve`: lends this host's devices to a client.
import { once } from 'node:events';
import {
  type Flags,
  MftshError,
  SERVER_FLAGS,
  SERVER_FLAGS_USAGE,
  isLocal,
  optionalDecimal,
  parseCommandLine,
  refuseExtra,
  refuseFlags,
  usageError,
} from '../../plugins/contract/index.js';
import { failureOf } from '../../transports/recording/access.js';
import type { ServerFacts, StartReport } from '../../transports/remote/mtserver/daemon.js';
import { listen } from '../../transports/remote/mtserver/server.js';
import { MTSERVER_PORT, parsePort } from '../../transports/remote/names.js';
import { FarEnd, type FarHost } from '../../transports/remote/ssh/far-end.js';
import type { Target } from '../../transports/core/target.js';
import type { Host } from '../host.js';
import { letOutputQueue, outliveLostWarnings } from '../render/streams.js';
import { undo } from '../script/supervisor.js';
import { exitStatusFor } from '../signals.js';
import { findingsFor } from './doctor.js';

export const USAGE = `Lends this host's devices to another. Neither form is usually typed.

  serve --stdio                       one client, on standard input; ssh://HOST/DEVICE starts it
  serve --mtserver [PORT] [OPTIONS]   as "mst server start", but in the foreground

${SERVER_FLAGS_USAGE}`;

const SPECS = { ...SERVER_FLAGS, stdio: 'stdio', mtserver: 'mtserver', help: 'h|help' } as const;
const IDLE_SECONDS = { usual: 600, least: 1, most: 86_400 };

function openTarget({ session }: Host, name: string, options?: object): Target {
  const { transport, spelling } = session.locate(name);
  const opener: Pick<FarHost, 'open'> = transport;
  return session.hooks.openTarget(spelling, () => opener.open(spelling, options));
}

async function serveStdio(host: Host): Promise<number> {
  const { session, output } = host;
  const farEnd = new FarEnd({
    list: () => session.devices(),
    open: (name, options) => openTarget(host, name, options),
    clearSemaphore: (name) => session.clearSemaphore(name),
    diagnose: (name) => findingsFor(host, name),
    undo: (step) => undo(session, step),
  });
  // A write that waits for a vanished client would keep its locks held.
  letOutputQueue();
  const failures = await farEnd.serve(process.stdin, process.stdout);
  for (const failure of failures) output.warning(failure);
  return failures.length > 0 ? 1 : 0;
}

/** Those that "mst status" shows under /dev/mst: never the host's other I2C buses. */
function namesToServe({ session, options }: Host, chosen: readonly string[] = []): string[] {
  const named = [...options.devices, ...chosen];
  for (const name of named) session.locate(name);
  if (named.length > 0) return [...new Set(named)];
  const names = session
    .devices()
    .filter(isLocal)
    .flatMap(({ name, transport, aliases }) =>
      transport === 'sim' ? name : aliases.filter((alias) => alias.startsWith('/dev/mst/')),
    );
  if (names.length > 0) return names;
  throw new MftshError('no-device', 'there is no device to serve', { hint: 'Run "mftsh doctor".' });
}

async function startMtserver(
  host: Host,
  flags: Flags<typeof SPECS>,
  [portText, ...extra]: string[],
): Promise<ServerFacts> {
  refuseExtra(extra);
  const { usual, least, most } = IDLE_SECONDS;
  const idle = optionalDecimal(flags.idle, 'idle time') ?? usual;
  if (idle < least || idle > most) throw usageError(`--idle takes ${least} to ${most} seconds`);
  const port = portText === undefined ? MTSERVER_PORT : parsePort(portText);
  const { bind = '127.0.0.1', writable = false } = flags;
  const peers = flags.peers?.flatMap((list) => list.split(',')) ?? [];
  const names = namesToServe(host, flags.device);
  const offer = { names, writable, open: (name: string) => openTarget(host, name) };
  await listen({ bind, port, peers, idleMs: idle * 1000 }, offer, (text) =>
    host.output.warning(text),
  );
  return { address: bind, port, writable, peers, devices: names };
}

/** Under "mst server start". False unless that has recorded this process, for "stop" to find. */
async function isAdopted(report: StartReport): Promise<boolean> {
  process.send?.(report, () => undefined);
  const answer = await Promise.race([once(process, 'message'), once(process, 'disconnect')]);
  return answer.length > 0;
}

async function serveMtserver(host: Host, started: Promise<ServerFacts>): Promise<number> {
  const isDaemon = process.connected;
  if (isDaemon) {
    const report = await started.then(
      (facts) => ({ facts }),
      (error: unknown) => ({ error: failureOf(error) }),
    );
    if (!(await isAdopted(report))) return 1;
  }
  const facts = await started;
  const mode = facts.writable ? 'writable' : 'read-only';
  const text = `Serving ${facts.devices.join(', ')} on ${facts.address} port ${facts.port}, ${mode}.`;
  // Its starter has reported success, so a log that is full must not end it.
  if (isDaemon) host.output.note(text);
  else host.output.result(host.output.json ? facts : text);
  // Only a signal ends it, and the host then gives back every lock.
  return new Promise(() => undefined);
}

export function runServe(host: Host, args: readonly string[]): Promise<number> | number {
  outliveLostWarnings();
  const { flags, operands } = parseCommandLine(args, SPECS);
  if (flags.help) return (host.output.prose(USAGE), 0);
  if (flags.stdio === flags.mtserver) {
    throw usageError('serve takes --stdio or --mtserver', { hint: 'See "mftsh serve -h".' });
  }
  if (host.options.allow.length > 0) {
    throw usageError('--allow has no effect on a server', {
      hint: 'An mtserver takes --writable.',
    });
  }
  process.on('SIGINT', () => process.exit(exitStatusFor('SIGINT')));
  if (flags.mtserver) return serveMtserver(host, startMtserver(host, flags, operands));
  refuseExtra(operands);
  const given = { ...flags, device: flags.device ?? host.options.device };
  refuseFlags(given, Object.keys(SERVER_FLAGS), 'goes with --mtserver');
  return serveStdio(host);
}
