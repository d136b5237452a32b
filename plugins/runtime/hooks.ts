import type { Target } from '../../transports/core/target.js';
import type { Operation, ProgressListener } from '../contract/operation.js';

/** The line, command or script on whose behalf an operation runs. */
export interface Scope {
  readonly signal: AbortSignal;
  readonly onProgress?: ProgressListener;
}

export interface OperationCall {
  readonly device: string;
  readonly path: string;
  readonly operation: Operation;
  readonly args: readonly unknown[];
}

/** How a host, such as the shell, takes part in every operation of a session. */
export class Hooks {
  currentScope: () => Scope | undefined = () => undefined;
  /** Starts work that answers to no line, command or script. */
  outsideScope: <Result>(work: () => Result) => Result = (work) => work();
  warn: (text: string) => void = (text) => process.emitWarning(text);
  /** Runs before each operation, and may throw. Null nearly always, which keeps calls fast. */
  guard: (() => void) | null = null;

  /** Runs before an operation changes a device or writes a file, and may throw. */
  beforeChange: ((call: OperationCall) => void) | null = null;
  openTarget: (name: string, open: () => Target) => Target = (_name, open) => open();

  /** Hears of each result that is an object, so that the shell can show it in its view later. */
  onResult: ((result: object, operation: Operation, firstArgument: unknown) => void) | null = null;
  /** Makes what a task returns out of its promise. */
  asPending: (work: Promise<unknown>, path: string) => Promise<unknown> = (work) => work;

  // The last result and where it came from, so that the shell can choose a view for a bare number.
  lastOperation: Operation | undefined;
  lastFirstArgument: unknown;
  lastResult: unknown;
}
