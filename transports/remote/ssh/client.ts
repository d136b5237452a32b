// A device on another host. Each call of a capability is one round trip, and runs there whole.
import { type Batch, checkBatch, dwordsTouched } from '../../core/batch.js';
import { LOCK_TIMEOUT_MS } from '../../core/deadline.js';
import { hasCode } from '../../core/errors.js';
import { examine } from '../../core/findings.js';
import { COMMAND_TIMEOUT_MS, onceReady, registerTimeoutMs } from '../../core/command-waits.js';
import { unknownChip } from '../../core/identity.js';
import type { IcmdRequest, RegisterRequest, Target, TraceReader } from '../../core/target.js';
import type { DeviceEntry, Finding } from '../../core/transport.js';
import { callText } from '../../recording/describe.js';
import { rebuildTarget } from '../../recording/rebuild.js';
import { type SshPeer, remoteName } from '../names.js';
import { Connection } from './connection.js';
import type { OpenedFar } from './wire.js';

/** A few hundred milliseconds of config cycles. */
const BATCH_DWORDS = 8192;
/** A lock, and an earlier command. */
const BEFORE_COMMAND_MS = LOCK_TIMEOUT_MS + COMMAND_TIMEOUT_MS;
const COMMAND_WORK_MS = BEFORE_COMMAND_MS + COMMAND_TIMEOUT_MS;
/** The slowest path is I2C. */
const DWORD_WORK_MS = 2;
const ONLY_LOOKS = /\.(read|hasSpace|scan|probe|maxBytes|mailboxBytes|facts|ranges|close)$/;

/** A method that is not known to be harmless counts as a change. */
function changes(call: string, [first]: unknown[]): boolean {
  if (call === 'cr.run') return (first as Batch).some(({ kind }) => kind === 'write');
  if (call === 'registers.access') return (first as RegisterRequest).method !== 'get';
  return call !== 'tracepoint.open' && !ONLY_LOOKS.test(call);
}

function workMs(call: string, [first]: unknown[]): number {
  if (call === 'cr.read' || call === 'cr.write' || call === 'tracepoint.read') {
    return LOCK_TIMEOUT_MS;
  }
  if (call === 'registers.access') {
    return BEFORE_COMMAND_MS + registerTimeoutMs(first as RegisterRequest);
  }
  if (call.endsWith('.send')) {
    return BEFORE_COMMAND_MS + ((first as IcmdRequest).timeoutMs ?? COMMAND_TIMEOUT_MS);
  }
  if (call !== 'cr.run') return COMMAND_WORK_MS;
  return (first as Batch).reduce(
    (sum, step) =>
      sum + (step.kind === 'poll' ? step.timeoutMs : dwordsTouched(step) * DWORD_WORK_MS),
    LOCK_TIMEOUT_MS,
  );
}

export function openOverSsh(peer: SshPeer, device: string, options?: object): Target {
  const connection = Connection.to(peer);
  const opened = connection.ask({ op: 'open', device, options }, COMMAND_WORK_MS) as OpenedFar;
  const { handle } = opened;
  const name = remoteName({ peer, device: opened.name });

  function forward(capability: string, on: string, method: string, args: unknown[]): unknown {
    const call = `${capability}.${method}`;
    // A batch that is too large must be refused before it is written out.
    if (call === 'cr.run') checkBatch(args[0] as Batch, 2 ** 32);
    // Only a plain write is shown with its values: other calls may carry a key.
    const shown = call === 'cr.write' ? callText({ call, args }) : call;
    const change = changes(call, args) ? `${shown} on ${name}` : undefined;
    const ask = (): unknown =>
      connection.ask(
        { op: 'call', handle, on, method, args: Object.fromEntries(args.entries()) },
        workMs(call, args),
        change,
      );
    // The wait is made here, where Ctrl-C can end it without dropping the link.
    const result = change === undefined ? onceReady(ask) : ask();
    return call === 'tracepoint.open' ? readerCalled(result as string) : result;
  }

  function readerCalled(reader: string): TraceReader {
    return {
      read: () => forward('tracepoint', reader, 'read', []) as string,
      close(): void {
        // The far end has closed it, if the link is down.
        if (!connection.isDown) forward('tracepoint', reader, 'close', []);
      },
    };
  }

  function close(): void {
    try {
      connection.ask({ op: 'close', handle }, LOCK_TIMEOUT_MS);
    } catch (error) {
      if (!hasCode(error, 'device-lost')) throw error;
    }
  }

  const { cr } = opened.capabilities;
  const capabilities = {
    ...opened.capabilities,
    ...(cr && { cr: { ...cr, batchDwords: BATCH_DWORDS } }),
  };
  const target = rebuildTarget(name, { ...opened, capabilities }, (capability, method) =>
    opened.methods[capability]?.includes(method)
      ? (...args) => forward(capability, capability, method, args)
      : undefined,
  );
  if (opened.identity && !target.identity) {
    close();
    throw unknownChip(name, `${peer.host} calls it ${opened.identity.chip}`);
  }
  return { ...target, access: `ssh/${opened.access}`, close };
}

export function listOverSsh(peer: SshPeer): DeviceEntry[] {
  return Connection.to(peer).ask({ op: 'list' }, 0) as DeviceEntry[];
}

export function clearSemaphoreOverSsh(peer: SshPeer, device: string): void {
  const change = `clearing the semaphore of ${remoteName({ peer, device })}`;
  Connection.to(peer).ask({ op: 'clearSemaphore', device }, 0, change);
}

/** The link, and then what the far end's own doctor finds. */
export function diagnoseOverSsh(peer: SshPeer, device: string): Finding[] {
  let far: Finding[] = [];
  const link = examine(peer.name, 'ssh', () => {
    far = Connection.to(peer).ask({ op: 'diagnose', device }, COMMAND_WORK_MS) as Finding[];
    return 'mftsh answers there';
  });
  const subjectOf = (subject: string): string =>
    subject === 'host' ? peer.name : remoteName({ peer, device: subject });
  return [link, ...far.map((finding) => ({ ...finding, subject: subjectOf(finding.subject) }))];
}
