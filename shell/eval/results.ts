// Remembers which operation gave each result, for the code that runs in this process.
import type { Operation } from '../../plugins/contract/index.js';
import type { Catalog } from '../../plugins/runtime/catalog.js';
import type { Session } from '../../plugins/runtime/session.js';
import { type Origin, Origins, Viewed } from '../code/origins.js';
import type { OperationNames } from '../code/uses.js';

export function operationNames(catalog: Catalog): OperationNames {
  const named = (isTask: boolean): string[] =>
    catalog
      .allOperations()
      .filter(([, , { kind }]) => (kind === 'task') === isTask)
      .map(([object, name]) => `${object}.${name}`);
  return { tasks: named(true), others: named(false) };
}

export class Results {
  readonly #session: Session;
  readonly #origins = new Origins<Operation>();
  readonly #names: Map<Operation, string>;

  constructor(session: Session) {
    this.#session = session;
    this.#names = new Map(session.catalog.allOperations().map(([, name, each]) => [each, name]));
    session.hooks.onResult = (result, operation, firstArgument): void =>
      this.#origins.note(result, { operation, firstArgument });
  }

  /** Call it just before the call whose result goes to `viewed`. */
  forget(): void {
    this.#session.hooks.lastOperation = undefined;
  }

  /** `value` is what a call by this name has just returned. */
  viewed(name: string, value: unknown): unknown {
    const { lastOperation: operation, lastResult, lastFirstArgument } = this.#session.hooks;
    if (!operation || this.#names.get(operation) !== name || value !== lastResult) return value;
    return new Viewed(value, { operation, firstArgument: lastFirstArgument });
  }

  unpack(given: unknown): { value: unknown; origin: Origin<Operation> | undefined } {
    return this.#origins.unpack(given);
  }
}
