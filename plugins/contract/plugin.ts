import type { Chip } from '../../transports/core/chips.js';
import { type ErrorCode, type ErrorDetails, MftshError } from '../../transports/core/errors.js';
import type { Target } from '../../transports/core/target.js';
import type { DeviceEntry, OpenOptions, Transport } from '../../transports/core/transport.js';
import type { ChipBackends } from './backends.js';
import type { Device, Permission } from './device.js';
import type { Operation, Support } from './operation.js';
import type { Parameter } from './parameters.js';
import type { TraceFeed } from './trace-event.js';
import type { View } from './view.js';

/** What the shell lends to a command. */
export interface CommandHost {
  /** The device chosen with `-d` or `use()`, for a command line that names none. */
  readonly defaultDevice: string | undefined;
  devices(): DeviceEntry[];
  /** The handle is closed when the command ends. It has `allow` unasked: see `needsConsent`. */
  open(name: string, allow?: readonly Permission[], options?: OpenOptions): Device;
  /** Calls a plugin's opener, such as `openTrace`. */
  openWith(opener: string, ...args: unknown[]): Device;
  clearSemaphore(name: string): void;
  /** One result: `data` under `--json`, and otherwise the vendor's text for it. */
  emit(data: unknown, text: string): void;
  /** The same through a view. `colour` forces colour on. */
  show<Data>(data: Data, view: View<Data>, colour?: boolean): void;
  /** Text that is no result, and so is left out under `--json`. */
  heading(text: string): void;
  /** On a terminal, draws each state over the last, on a screen of its own, until the user quits. */
  showLive<State>(
    open: (signal: AbortSignal) => AsyncIterable<State>,
    view: View<State>,
  ): Promise<void>;
  /** Runs the trace viewer until the user quits. */
  viewTrace(feed: TraceFeed): Promise<void>;
  /** Whether a person is looking at the output, which is not JSON. */
  readonly onTerminal: boolean;
  warn(text: string): void;
  /** Shows no progress bar for the rest of this command. */
  hideProgress(): void;
  /** Starts no pager for the rest of this command. It is for output that comes as things happen. */
  hidePager(): void;
  /**
   * Whether to `confirm` before a change that needs `permission`: the line was typed at the
   * interactive prompt, and the user has not granted that to the device. What `open` allows is no grant.
   */
  needsConsent(device: Device, permission: Permission): boolean;
  /** Shows the question and reads a line. Anything but yes is no. */
  confirm(question: string): Promise<boolean>;
  /** Shows the question and reads a line, which a terminal does not echo. */
  askSecret(question: string): Promise<string>;
}

export interface Command {
  readonly name: string;
  /** Its other names, such as the one in mstflint. */
  readonly aliases?: readonly string[];
  readonly summary: string;
  /** What follows the name on the usage line, then any further lines of help. */
  readonly usage: string;
  /** Whether a lone `-v` is its own flag, and not a request for the version. */
  readonly takesV?: boolean;
  /** The vendor tool's exit codes, where they are not 1. */
  readonly exitCodes?: Partial<Record<ErrorCode, number>>;
  /** For Tab: flags that `usage` leaves out. */
  readonly moreFlags?: readonly string[];
  /** For Tab: what may follow `words`, if it is not a device. It makes no access. */
  suggest?(words: readonly string[], chip: Chip | undefined): readonly string[] | undefined;
  run(args: readonly string[], host: CommandHost): Promise<void> | void;
}

export interface DeviceObject {
  readonly summary: string;
  readonly operations: Readonly<Record<string, Operation>>;
  /** For the support table. */
  readonly support?: (chip: Chip) => Support;
}

/** A function of the prompt, scripts and the library that opens files as a device. */
export interface Opener {
  readonly summary: string;
  readonly parameters: readonly Parameter[];
  readonly example: string;
  readonly open: (...args: never) => Target;
}

export interface Plugin {
  readonly name: string;
  /** Each becomes `dev.<name>`. */
  readonly objects?: Readonly<Record<string, DeviceObject>>;
  readonly commands?: readonly Command[];
  /** By a name that starts with `open`, such as `openTrace`. */
  readonly openers?: Readonly<Record<string, Opener>>;
  /** By the name that operations give as their `view`, or by a path such as `dev.temp.read`. */
  readonly views?: Readonly<Record<string, View>>;
  /** They are asked about a name after the built-in ones. */
  readonly transports?: readonly Transport[];
  readonly backends?: readonly ChipBackends[];
}

export function usageError(problem: string, details?: ErrorDetails): MftshError {
  return new MftshError('usage', problem, details);
}
