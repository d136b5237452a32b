// A client's connection to an mtserver.
import { LOCK_TIMEOUT_MS } from '../../core/deadline.js';
import { type ErrorCode, MftshError } from '../../core/errors.js';
import { Link, type Patience, remoteTimeoutMs } from '../link/link.js';
import type { MtserverPeer } from '../names.js';
import { END, MAX_MESSAGE_LENGTH, Refusal } from './protocol.js';

const MOST_LISTED = 4096;
const VERSION_REPLY = /^O 1\.\d+$/;
const HEARTBEAT = { message: 'V', periodMs: 10_000, isAnswered: true };

const CAUSES: Partial<Record<string, [ErrorCode, string?]>> = {
  [Refusal.readOnly]: [
    'permission',
    'The server is read-only, and firmware commands and locks need writes. Start it with --writable, or use ssh://.',
  ],
  [Refusal.noDevice]: ['no-device', '"mftsh mst remote add" lists what it serves.'],
  [Refusal.lost]: ['device-lost', 'The card has stopped answering. Check "dmesg" on its host.'],
  [Refusal.command]: ['unsupported', 'That build of the server lacks the command.'],
  [Refusal.unsupported]: ['unsupported'],
  [Refusal.argument]: ['bad-argument'],
  [Refusal.busy]: ['semaphore-held'],
  [Refusal.timeout]: ['timeout'],
};

export class MtserverSession {
  readonly link: Link;
  readonly #peer: MtserverPeer;
  readonly #waitMs = remoteTimeoutMs() + LOCK_TIMEOUT_MS;

  /** One that `lingers` keeps itself from the server's limit on idle time. */
  constructor(peer: MtserverPeer, lingers: boolean) {
    this.#peer = peer;
    this.link = new Link(peer.name, {
      endpoint: { host: peer.host, port: peer.port },
      delimiter: END,
      maxMessageLength: MAX_MESSAGE_LENGTH,
      ...(lingers && { heartbeat: HEARTBEAT }),
    });
    const hint = 'Run "mst server start" there, with this host among its peers, or use ssh://.';
    const version = this.link.greet(['V'], remoteTimeoutMs(), hint);
    if (!VERSION_REPLY.test(version)) this.link.distrust(version);
  }

  /** The replies as they came. */
  askAll(requests: readonly string[], extra: Omit<Patience, 'waitMs'> = {}): string[] {
    const patience = { waitMs: this.#waitMs, ...extra };
    if (requests.length === 1) return this.link.ask(requests, patience);
    // Replies carry no id, so one too many would give every later value to the wrong address.
    const replies = this.link.ask([...requests, 'V'], patience);
    const last = replies.pop() ?? '';
    return VERSION_REPLY.test(last) ? replies : this.link.distrust(last);
  }

  /** What follows the "O", which must have the form `expected`. `action` names it in an error. */
  ask(request: string, action: string, expected: RegExp): string {
    return this.#accepted(this.askAll([request]), action, expected);
  }

  /** For a request that changes the device. */
  order(request: string, action: string): void {
    this.#accepted(this.askAll([request], { change: action }), action, /^$/, action);
  }

  #accepted([reply = '']: string[], action: string, expected: RegExp, change?: string): string {
    const text = reply.slice(2).trim();
    return /^O( |$)/.test(reply) && expected.test(text) ? text : this.refuse(reply, action, change);
  }

  /** False if the server says no. */
  accepts(request: string): boolean {
    const [reply = ''] = this.askAll([request]);
    return /^[OE]( |$)/.test(reply) ? reply.startsWith('O') : this.link.distrust(reply);
  }

  refuse(reply: string, action: string, change?: string): never {
    if (!reply.startsWith('E ')) this.link.distrust(reply, change);
    const reason = reply.slice(2, 200).trim();
    const [code, hint] = CAUSES[reason] ?? ['io'];
    throw new MftshError(code, `${this.#peer.name} refused ${action}: ${reason}`, { hint });
  }

  list(): string[] {
    const count = this.ask('L', 'to list its devices', /^\d+$/);
    if (Number(count) > MOST_LISTED) this.link.distrust(`O ${count}`);
    return this.link.collect(Number(count), this.#waitMs);
  }
}
