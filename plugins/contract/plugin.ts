import { type ErrorCode, type ErrorDetails, MftshError } from '../../transports/core/errors.js';
import type { DeviceEntry, Transport } from '../../transports/core/transport.js';
import type { ChipBackends } from './backends.js';
import type { Device, Permission } from './device.js';
import type { Operation } from './operation.js';
import type { View } from './view.js';

/** What the shell lends to a command. */
export interface CommandHost {
  /** The device chosen with `-d` or `use()`, for a command line that names none. */
  readonly defaultDevice: string | undefined;
  devices(): DeviceEntry[];
  /** The handle is closed when the command ends. Typing a command that writes is its consent. */
  open(name: string, allow?: readonly Permission[]): Device;
  clearSemaphore(name: string): void;
  /** One result: `data` under `--json`, and otherwise the vendor's text for it. */
  emit(data: unknown, text: string): void;
}

export interface Command {
  readonly name: string;
  /** Its other names, such as the one in mstflint. */
  readonly aliases?: readonly string[];
  readonly summary: string;
  /** What follows the name on the usage line, then any further lines of help. */
  readonly usage: string;
  /** The vendor tool's exit codes, where they are not 1. */
  readonly exitCodes?: Partial<Record<ErrorCode, number>>;
  run(args: readonly string[], host: CommandHost): Promise<void> | void;
}

export interface DeviceObject {
  readonly summary: string;
  readonly operations: Readonly<Record<string, Operation>>;
}

export interface Plugin {
  readonly name: string;
  /** Each becomes `dev.<name>`. */
  readonly objects?: Readonly<Record<string, DeviceObject>>;
  readonly commands?: readonly Command[];
  /** By the name that operations give as their `view`, or by a path such as `dev.temp.read`. */
  readonly views?: Readonly<Record<string, View>>;
  /** They are asked about a name after the built-in ones. */
  readonly transports?: readonly Transport[];
  readonly backends?: readonly ChipBackends[];
}

export function usageError(problem: string, details?: ErrorDetails): MftshError {
  return new MftshError('usage', problem, details);
}
