// `import` in code that runs at the prompt. `base` is the URL that it is relative to.
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { OperationNames } from '../code/uses.js';
import { type Entry, entrySpecifier, importUserModule } from '../extensions/user-modules.js';

/** Marks the URL of a start-up file, whose imports follow the ownership rules of plugins. */
export const START_UP_MARK = '#start-up';

export class Imports {
  readonly #operations: OperationNames;

  constructor(operations: OperationNames) {
    this.#operations = operations;
  }

  /** For an `import` statement. */
  load(specifier: string, base: string): Promise<unknown> {
    return importUserModule(this.#entryFor(specifier, base));
  }

  /** For `import()`. Node itself loads all that it can. */
  specifier(given: unknown, base: string): string {
    const specifier = String(given);
    const entry = this.#entryFor(specifier, base);
    if (entry.kind === 'start-up' || /\.m?ts$|^mftsh$/.test(specifier))
      return entrySpecifier(entry);
    return /^\.\.?\//.test(specifier) ? new URL(specifier, base).href : specifier;
  }

  meta(base: string): object {
    const filename = fileURLToPath(base);
    return { url: base.replace(START_UP_MARK, ''), filename, dirname: dirname(filename) };
  }

  #entryFor(specifier: string, base: string): Entry {
    const kind = base.endsWith(START_UP_MARK) ? 'start-up' : 'script';
    return { kind, specifier, from: base.replace(START_UP_MARK, ''), operations: this.#operations };
  }
}
