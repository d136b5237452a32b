// One login to a host, shared by all its devices and kept until this process ends.
import { closeSync, openSync } from 'node:fs';
import { MftshError } from '../../core/errors.js';
import { isConservative } from '../../core/conservative.js';
import { type Undo, undosNow } from '../../core/holdings.js';
import { errorOf } from '../../recording/access.js';
import { fromRecordedText, toRecordedText } from '../../recording/format.js';
import { Link, type Patience, remoteTimeoutMs } from '../link/link.js';
import { type SshPeer, parseRemoteName } from '../names.js';
import { answers } from './replies.js';
import {
  type Envelope,
  GREETING,
  MAX_LINE_LENGTH,
  PROTOCOL_VERSION,
  type Request,
  monotonicUs,
} from './wire.js';

/** Time for a person to type a password, as sshd's own LoginGraceTime. */
const TYPING_MS = 120_000;
const GOODBYE_MS = 2000;
const MISSED_KEEPALIVES = 4;
/** The far end waits longer than we do, so that it never gives up on a client that has not. */
const SILENCE_FACTOR = 3;

const connections = new Map<string, Connection>();

function hasTerminal(): boolean {
  try {
    closeSync(openSync('/dev/tty', 'r'));
    return true;
  } catch {
    return false;
  }
}

function sshCommand({ user, host, port }: SshPeer, timeoutMs: number): [string, ...string[]] {
  const seconds = Math.ceil(timeoutMs / 1000);
  const settings = [
    `ConnectTimeout=${seconds}`,
    `ServerAliveInterval=${Math.ceil(seconds / (MISSED_KEEPALIVES + 1))}`,
    `ServerAliveCountMax=${MISSED_KEEPALIVES}`,
    'ClearAllForwardings=yes',
    'RemoteCommand=none',
  ];
  return [
    '/bin/sh',
    '-c',
    // A terminal's Ctrl-C goes to ssh too, and must cancel a line without cutting the link.
    `trap '' INT; exec ${process.env.MFTSH_SSH || 'ssh'} "$@"`,
    'sh',
    '-T',
    ...settings.flatMap((setting) => ['-o', setting]),
    ...(user === undefined ? [] : ['-l', user]),
    ...(port === undefined ? [] : ['-p', String(port)]),
    '--',
    host,
    `${process.env.MFTSH_REMOTE_PROGRAM || 'mftsh'} serve --stdio`,
  ];
}

export class Connection {
  readonly #peer: SshPeer;
  readonly #link: Link;
  readonly #timeoutMs = remoteTimeoutMs();
  #undosSent = '[]';

  private constructor(peer: SshPeer) {
    this.#peer = peer;
    this.#link = new Link(peer.name, {
      endpoint: { command: sshCommand(peer, this.#timeoutMs), greeting: GREETING },
      delimiter: '\n',
      maxMessageLength: MAX_LINE_LENGTH,
      heartbeat: { message: '', periodMs: this.#timeoutMs / 4, isAnswered: false },
    });
    // Once for ssh to connect, and once for mftsh to start.
    const waitMs = 2 * this.#timeoutMs + (hasTerminal() ? TYPING_MS : 0);
    const hint = `Check that "ssh ${peer.name} mftsh --version" works. MFTSH_REMOTE_PROGRAM names another command.`;
    const version = this.#link.greet([], waitMs, hint).slice(GREETING.length);
    if (version === String(PROTOCOL_VERSION)) return;
    this.#link.close();
    const problem = `speaks protocol ${version.slice(0, 20)}, and this mftsh ${PROTOCOL_VERSION}`;
    throw new MftshError('unsupported', `${peer.name} ${problem}`, {
      hint: 'Install the same release on both hosts.',
    });
  }

  /** Logs in afresh if the link has dropped. Devices that were open on the old one stay lost. */
  static to(peer: SshPeer): Connection {
    const known = connections.get(peer.name);
    if (known && !known.isDown) return known;
    const connection = new Connection(peer);
    if (connections.size === 0) {
      process.on('exit', () => connections.forEach((each) => each.#quit()));
    }
    connections.set(peer.name, connection);
    return connection;
  }

  get isDown(): boolean {
    return this.#link.isDown;
  }

  /** One round trip, for its result. `workMs` is how long the far end may rightly take. */
  ask(request: Request, workMs: number, change?: string): unknown {
    const patience: Patience = {
      waitMs: this.#timeoutMs + workMs,
      change,
      onAbandoned: () => request.op === 'call' && void this.ask({ op: 'disown' }, workMs),
    };
    const undos = this.#undos();
    const undosText = JSON.stringify(undos);
    const envelope: Envelope = {
      clockUs: monotonicUs(),
      silenceMs: SILENCE_FACTOR * this.#timeoutMs,
      conservative: isConservative(),
      ...(undosText !== this.#undosSent && { undos }),
    };
    // Should this call be cut off, the next one says it again.
    this.#undosSent = '';
    const [text = ''] = this.#link.ask([toRecordedText({ ...request, ...envelope })], patience);
    this.#undosSent = undosText;
    const reply = fromRecordedText(text);
    if (!answers(request, reply)) return this.#link.distrust(text, change);
    if (!reply.error) return reply.result;
    // A hint may name a command, which must not be run on this host's card at the same address.
    const { host } = this.#peer;
    const { message, hint } = reply.error;
    throw errorOf({
      ...reply.error,
      message: `${host}: ${message}`,
      hint: hint && `On ${host}: ${hint}`,
    });
  }

  /** Those that concern this host, under the names that its devices have there. */
  #undos(): Undo[] {
    return undosNow().flatMap((undo) => {
      if (!('device' in undo) || !undo.device.startsWith(`${this.#peer.name}/`)) return [];
      return { ...undo, device: parseRemoteName(undo.device)?.device ?? '' };
    });
  }

  /** The far end has finished when the next command starts. */
  #quit(): void {
    try {
      this.#link.ask([toRecordedText({ op: 'quit' })], { waitMs: GOODBYE_MS });
      this.#link.awaitEnd(GOODBYE_MS);
    } catch (error) {
      if (!(error instanceof MftshError)) throw error;
    }
  }
}
