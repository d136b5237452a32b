// What crosses the sandbox's boundary. Everything is copied, and the host trusts none of it.
import type { Origin } from '../code/origins.js';

export interface ErrorData {
  readonly name: string;
  readonly message: string;
  readonly stack?: string;
  readonly code?: string | null;
  readonly hint?: string | null;
  readonly status?: number | null;
}

/** A number crosses bare, since that is the hot path. So does a list of dwords, packed. */
export type Reply = number | Uint32Array | { value: unknown } | { error: ErrorData };

export interface MethodData {
  readonly id: number;
  readonly object: string;
  readonly name: string;
  readonly kind: 'call' | 'task' | 'stream';
  /** Which argument holds `signal` and `onProgress`, or -1. */
  readonly optionsAt: number;
}

export interface DeviceData {
  readonly handle: number;
  readonly info: { readonly name: string };
  readonly methods: readonly MethodData[];
}

/** A value to print: a device, or a copy with the operation that returned it. */
export interface Printed {
  readonly value?: unknown;
  readonly handle?: number | undefined;
  /** Its operation is the id of a method. */
  readonly origin?: Origin<number> | undefined;
}

/** The modules of Node, with or without "node:", of which a script gets a part. */
export const NODE_MODULES = ['fs', 'fs/promises', 'path'] as const;
export type NodeModule = (typeof NODE_MODULES)[number];
export const PATH_FUNCTIONS = ['join', 'resolve', 'basename', 'dirname', 'extname'] as const;

export interface StatsData {
  readonly size: number;
  readonly mtimeMs: number;
  readonly isFile: boolean;
  readonly isDirectory: boolean;
}

export interface FileServices {
  readFile(path: unknown, options?: unknown): string | Uint8Array;
  writeFile(path: unknown, data: unknown, options?: unknown): void;
  appendFile(path: unknown, data: unknown, options?: unknown): void;
  access(path: unknown, mode?: unknown): void;
  exists(path: unknown): boolean;
  readdir(path: unknown, options?: unknown): string[];
  mkdir(path: unknown, options?: unknown): string | undefined;
  stat(path: unknown, options?: unknown): StatsData;
}

/** The host's side. A job is a task, a stream or a sleep; the guest numbers them. */
export interface Services extends FileServices {
  args(): readonly string[];
  devices(): unknown[];
  /** With no name, the first device. */
  open(name?: unknown): DeviceData;
  openers(): string[];
  openWith(opener: string, args: unknown[]): DeviceData;
  allow(handle: number, permissions: unknown[]): string[];
  close(handle: number): void;
  print(values: Printed[]): void;
  log(isError: boolean, values: unknown[]): void;
  now(): number;
  path(name: (typeof PATH_FUNCTIONS)[number], parts: unknown[]): string;
  decode(bytes: unknown, encoding: unknown): string;
  sleep(job: number, milliseconds: unknown): void;
  start(job: number, method: number, args: unknown[], wantsProgress: boolean): void;
  next(job: number): void;
  cancel(job: number): void;
  exit(status: unknown): void;
  finish(error?: ErrorData): void;
}

export type JobEvent = 'settled' | 'ended' | 'progress';
export type Deliver = (job: number, event: JobEvent, reply: Reply) => void;

const SHORTEST_PACKED = 16;

/** A typed array is copied whole, where a list is copied number by number. */
export function packDwords(value: unknown): Uint32Array | undefined {
  if (!Array.isArray(value) || value.length < SHORTEST_PACKED) return undefined;
  const packed = new Uint32Array(value.length);
  for (let index = 0; index < packed.length; index++) {
    const item: unknown = value[index];
    if (typeof item !== 'number' || item >>> 0 !== item) return undefined;
    packed[index] = item;
  }
  return packed;
}
