import type { Operation, ProgressListener } from '../contract/operation.js';

/** The line, command or script on whose behalf an operation runs. */
export interface Scope {
  readonly signal: AbortSignal;
  readonly onProgress?: ProgressListener;
}

/** How a host, such as the shell, takes part in every operation of a session. */
export class Hooks {
  currentScope: () => Scope | undefined = () => undefined;
  /** Runs before each operation, and may throw. Null nearly always, which keeps calls fast. */
  guard: (() => void) | null = null;

  // The last result and where it came from, so that the shell can choose a view for a bare number.
  lastOperation: Operation | undefined;
  lastFirstArgument: unknown;
  lastResult: unknown;
}
