import { register } from 'node:module';
import { pathToFileURL } from 'node:url';
import { packagePath } from '../../transports/core/package.js';
import type { OperationNames } from '../code/uses.js';
import { nativeImport } from '../start/native-import.js';

export const ENTRY_PREFIX = 'mftsh-entry:';

export interface Entry {
  /** What a start-up file imports is written as a script is, and checked as a plugin is. */
  readonly kind: 'plugin' | 'script' | 'start-up';
  /** A file URL, or the name of a package. */
  readonly specifier: string;
  /** The URL that a package is looked up from. */
  readonly from?: string;
  /** For a script, whose uses of them are checked. */
  readonly operations?: OperationNames;
}

let registered = false;

/** What to give to `import()`, for trusted code in JavaScript or TypeScript. */
export function entrySpecifier(entry: Entry): string {
  if (!registered) register(pathToFileURL(packagePath('dist/module-hooks.mjs')));
  registered = true;
  return ENTRY_PREFIX + JSON.stringify(entry);
}

export async function importUserModule(entry: Entry): Promise<{ default?: unknown }> {
  return (await nativeImport(entrySpecifier(entry))) as { default?: unknown };
}
