// What passes between a link and the thread that does its input and output.
import type { MessagePort } from 'node:worker_threads';

export type Endpoint =
  | { readonly host: string; readonly port: number }
  | {
      readonly command: readonly [string, ...string[]];
      /** Starts the first message. What a login script prints before it is dropped. */
      readonly greeting: string;
    };

export interface LinkSpec {
  readonly endpoint: Endpoint;
  readonly delimiter: string;
  readonly maxMessageLength: number;
  /** Sent while nothing else is, so that the peer can tell a quiet client from a dead one. */
  readonly heartbeat?: {
    readonly message: string;
    readonly periodMs: number;
    readonly isAnswered: boolean;
  };
}

/** The cells of the array that both threads share. */
export const Cell = { posted: 0, heard: 1, down: 2 } as const;

export interface LinkData {
  readonly spec: LinkSpec;
  readonly port: MessagePort;
  readonly cells: Int32Array;
}

/** Requests, joined by the delimiter, and how many replies to wait for. */
export type Order = { readonly requests: string; readonly replies: number } | 'close';
/** Replies, joined by the delimiter, or why the link is down. */
export type Report = { readonly replies: string } | Down;
export interface Down {
  readonly down: string;
  /** Whether the peer broke the protocol. */
  readonly isBreach: boolean;
}
