// Our mtserver: its sockets and their limits.
import { once } from 'node:events';
import { type Server, type Socket, createServer } from 'node:net';
import { MftshError, messageOf } from '../../core/errors.js';
import { Splitter } from '../splitter.js';
import { Conversation, type Offer } from './conversation.js';
import { allowedPeers } from './peers.js';
import { END, MAX_MESSAGE_LENGTH, Refusal } from './protocol.js';

interface ServerSettings {
  readonly bind: string;
  readonly port: number;
  readonly peers: readonly string[];
  readonly idleMs: number;
}

export const MOST_CONNECTIONS = 128;
/** A silent client that holds a lock keeps every other tool out. */
const IDLE_WITH_LOCKS_MS = 30_000;
/** How long one client's queue may keep the others waiting. */
const TURN_MS = 2;
const MOST_REPLY_LENGTH = 1 << 16;
const LAST_REPLIES_MS = 5000;
/** A web page can make a browser send a body of its choice to loopback. */
const HTTP = /^[A-Z]+ \S+ HTTP\//;

class Client {
  readonly #socket: Socket;
  readonly #conversation: Conversation;
  readonly #idleMs: number;
  readonly #warn: (text: string) => void;
  readonly #splitter = new Splitter(END, MAX_MESSAGE_LENGTH);
  #queue: string[] = [];
  #next = 0;
  #timer: NodeJS.Timeout | undefined;
  #hasSentAll = false;
  #isWaiting = false;
  #isOver = false;

  constructor(socket: Socket, offer: Offer, idleMs: number, warn: (text: string) => void) {
    this.#socket = socket;
    this.#conversation = new Conversation(offer);
    this.#idleMs = idleMs;
    this.#warn = warn;
    socket.on('data', (bytes: Buffer) => {
      if (this.#isOver) return;
      this.#queue = [...this.#queue.slice(this.#next), ...this.#splitter.push(bytes)];
      this.#next = 0;
      this.#work();
    });
    socket.on('end', () => {
      this.#hasSentAll = true;
      this.#work();
    });
    socket.on('error', () => socket.destroy());
    socket.on('close', () => {
      this.#release();
      clearTimeout(this.#timer);
    });
    this.#hangUpIn(idleMs);
  }

  #hangUpIn(milliseconds: number): void {
    clearTimeout(this.#timer);
    // A request that came while the server was busy with a device is heard first.
    const timer = setTimeout(() => {
      setImmediate(() => this.#timer === timer && this.#socket.destroy());
    }, milliseconds);
    this.#timer = timer;
  }

  #work(): void {
    if (this.#isOver || this.#isWaiting) return;
    const turnEnds = performance.now() + TURN_MS;
    let replies = '';
    while (this.#next < this.#queue.length) {
      const request = this.#queue[this.#next++] ?? '';
      if (request === '' || HTTP.test(request)) {
        this.#finish(replies);
        return;
      }
      replies += this.#conversation.answer(request) + END;
      if (replies.length > MOST_REPLY_LENGTH || performance.now() > turnEnds) break;
    }
    const hasMore = this.#next < this.#queue.length;
    if (!hasMore && this.#splitter.overflowed) this.#finish(`${replies}E ${Refusal.tooLong}${END}`);
    else if (!hasMore && this.#hasSentAll) this.#finish(replies);
    else if (replies !== '') this.#send(replies, hasMore);
    else this.#socket.resume();
  }

  /** Nothing more is read from a client until it has taken its replies. */
  #send(replies: string, hasMore: boolean): void {
    // Only a whole request counts as life, or a byte now and then would keep a lock for ever.
    const { holdsLocks } = this.#conversation;
    this.#hangUpIn(Math.min(this.#idleMs, holdsLocks ? IDLE_WITH_LOCKS_MS : Infinity));
    const hasRoom = this.#socket.write(replies);
    if (hasRoom && !hasMore) {
      this.#socket.resume();
      return;
    }
    this.#isWaiting = true;
    this.#socket.pause();
    const goOn = (): void => {
      this.#isWaiting = false;
      this.#work();
    };
    if (hasRoom) setImmediate(goOn);
    else this.#socket.once('drain', () => setImmediate(goOn));
  }

  #finish(lastReplies: string): void {
    this.#release();
    // What else arrives is dropped: closing over unread data would reset the connection.
    this.#socket.resume().end(lastReplies);
    this.#hangUpIn(LAST_REPLIES_MS);
  }

  #release(): void {
    this.#isOver = true;
    try {
      this.#conversation.close();
    } catch (error) {
      this.#warn(messageOf(error));
    }
  }
}

/** Resolves once it listens. */
export async function listen(
  { bind, port, peers, idleMs }: ServerSettings,
  offer: Offer,
  warn: (text: string) => void,
): Promise<Server> {
  const isAllowed = allowedPeers(bind, peers);
  const server = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => {
    if (isAllowed(socket.remoteAddress ?? '')) new Client(socket, offer, idleMs, warn);
    else socket.destroy();
  });
  server.maxConnections = MOST_CONNECTIONS;
  try {
    await once(server.listen({ host: bind, port }), 'listening');
  } catch (cause) {
    throw new MftshError('io', `cannot start the server: ${messageOf(cause)}`, { cause });
  }
  return server.on('error', (error) => warn(error.message));
}
