import type { Batch } from '../../transports/core/batch.js';
import type { Chip } from '../../transports/core/chips.js';
import type {
  Capabilities,
  Capability,
  Identity,
  RegisterExchange,
} from '../../transports/core/target.js';
import type { Backends } from './backends.js';
import type { Device, Permission } from './device.js';
import type { Parameter } from './parameters.js';

export interface Progress {
  readonly phase: string;
  readonly done: number;
  readonly total: number;
  readonly unit: 'bytes' | 'dwords' | 'addresses';
}

export type ProgressListener = (progress: Progress) => void;

/** What an operation knows of its device. */
export interface Context {
  /** The way to other plugins' operations. */
  readonly device: Device;
  /** Throws if the device is a bare bus. */
  identity(): Identity;
  /** Returns the capability, or throws an error that says why it is missing. */
  need<Name extends Capability>(name: Name): Capabilities[Name];
  offers(name: Capability): boolean;
  /** For a permission that depends on the arguments. `action` names the deed in the refusal. */
  authorize(permission: Permission, action: string): void;
  /** Call it before a change that needs no permission, so that a dry run stops there. */
  beforeChange(): void;
  /** What a plugin supplies for this chip, if any does. */
  backend<Kind extends keyof Backends>(kind: Kind): Backends[Kind] | undefined;
  /** Tells the user of something that is no failure. */
  warn(text: string): void;
  /** Reports each access-register request that `work` makes on this device, through any plugin. */
  watchRegisters<Result>(
    listener: (exchange: RegisterExchange) => void,
    work: () => Result,
  ): Result;
  /** Whether reading this CR address would take a lock. */
  isSemaphore(address: number): boolean;
  /** For addresses that the user chose: demands the write permission if any is a semaphore. */
  authorizeReads(batch: Batch): void;
}

export interface TaskContext extends Context {
  readonly signal: AbortSignal;
  /**
   * Await it between batches, with no lock held. It reports progress, lets the event loop run
   * now and then, and throws once the task is cancelled.
   */
  checkpoint(progress?: Progress): Promise<void>;
  /** Waits, and throws once the task is cancelled. */
  sleep(milliseconds: number): Promise<void>;
  /** The same task on another device. Closing either device cancels it. */
  on(device: Device): TaskContext;
  /** Runs work that outlives its caller. Only closing the device cancels it. */
  inBackground<Result>(work: (context: TaskContext) => Promise<Result>): Promise<Result>;
}

/** How far an operation is known to work on a chip. `none` means that no mechanism is public. */
export type Support = 'cross-checked' | 'public' | 'experimental' | 'none';

/** The views that the shell itself has. */
export type ViewName = 'hex' | 'dwords' | 'bytes' | 'celsius' | 'dump' | 'i2cGrid';

interface Declaration<Args extends unknown[]> {
  readonly summary: string;
  /** Further lines of help. */
  readonly details?: string;
  readonly parameters: { readonly [Index in keyof Args]-?: Parameter<Args[Index]> };
  /** The type of the result, or of each item of a stream, as TypeScript would write it. */
  readonly returns: string;
  /** Null for an operation that leaves the device as it found it. */
  readonly permission: Permission | null;
  readonly example: string;
  /** One of the shell's views, or of a plugin's. Without it a result is shown by its shape. */
  readonly view?: ViewName | (string & {});
  /** Where it differs from its object's. */
  readonly support?: (chip: Chip) => Support;
  /** For Tab: the first argument's choices or, given that, the keys of the second. No access. */
  readonly suggest?: (chip: Chip, first?: string) => readonly string[];
}

/** Short work, which returns its result at once. */
export interface Call<Args extends unknown[], Result> extends Declaration<Args> {
  readonly kind: 'call';
  readonly run: (context: Context, ...args: Args) => Result;
}

/** Long work, which can be cancelled and reports progress. */
export interface Task<Args extends unknown[], Result> extends Declaration<Args> {
  readonly kind: 'task';
  readonly run: (context: TaskContext, ...args: Args) => Promise<Result>;
}

export interface Stream<Args extends unknown[], Item> extends Declaration<Args> {
  readonly kind: 'stream';
  /** Each item is a whole state, so on a terminal it is drawn over the last. */
  readonly redraws?: boolean;
  readonly run: (context: TaskContext, ...args: Args) => AsyncGenerator<Item, void>;
}

/** Any operation, as the runtime sees it. */
export interface Operation extends Omit<Declaration<never>, 'parameters'> {
  readonly kind: 'call' | 'task' | 'stream';
  readonly redraws?: boolean;
  readonly parameters: readonly Parameter[];
  readonly run: (context: never, ...args: never) => unknown;
}

export function call<Args extends unknown[], Result>(
  declaration: Omit<Call<Args, Result>, 'kind'>,
): Call<Args, Result> {
  return { kind: 'call', ...declaration };
}

export function task<Args extends unknown[], Result>(
  declaration: Omit<Task<Args, Result>, 'kind'>,
): Task<Args, Result> {
  return { kind: 'task', ...declaration };
}

export function stream<Args extends unknown[], Item>(
  declaration: Omit<Stream<Args, Item>, 'kind'>,
): Stream<Args, Item> {
  return { kind: 'stream', ...declaration };
}

/** The methods that a set of operations becomes on a device. */
export type Methods<Operations> = {
  readonly [Name in keyof Operations]: Operations[Name] extends {
    run: (context: never, ...args: infer Args) => infer Result;
  }
    ? (...args: Args) => Result
    : never;
};
