// What `mftsh serve --stdio` speaks: a JSON line for each request and each reply, with bytes and
// dwords written as in a recording. An empty line is a heartbeat, and gets no reply.
import type { Undo } from '../../core/holdings.js';
import type { Failure, Opened } from '../../recording/access.js';

export const GREETING = 'mftsh-serve ';
export const PROTOCOL_VERSION = 1;
/** The largest batch, written out step by step. */
export const MAX_LINE_LENGTH = 128 << 20;

export type Request =
  | { readonly op: 'open'; readonly device: string; readonly options: object | undefined }
  | { readonly op: 'clearSemaphore' | 'diagnose'; readonly device: string }
  | { readonly op: 'list' | 'quit' }
  | { readonly op: 'close'; readonly handle: number }
  /** The reply to the last call reached nobody, so what that call took is to be given back. */
  | { readonly op: 'disown' }
  | {
      readonly op: 'call';
      readonly handle: number;
      /** A capability, or the name that `tracepoint.open` gave to its reader. */
      readonly on: string;
      readonly method: string;
      /** By position, since JSON has no undefined. */
      readonly args: Readonly<Record<string, unknown>>;
    };

export interface Envelope {
  /** The client's monotonic clock. */
  readonly clockUs: number;
  /** How long a silence means that the client is gone. */
  readonly silenceMs: number;
  readonly conservative: boolean;
  /** What to undo should the link drop. Left out while it is unchanged. */
  readonly undos?: readonly Undo[];
}

export interface Reply {
  readonly result?: unknown;
  readonly error?: Failure;
}

export interface OpenedFar extends Opened {
  readonly handle: number;
  readonly name: string;
  readonly methods: Readonly<Record<string, readonly string[]>>;
}

export const monotonicUs = (): number => Number(process.hrtime.bigint() / 1000n);
