import { register } from 'node:module';
import { pathToFileURL } from 'node:url';
import { packagePath } from '../../transports/core/package.js';
import { nativeImport } from '../start/native-import.js';

export const ENTRY_PREFIX = 'mftsh-entry:';

export interface Entry {
  readonly kind: 'plugin' | 'script';
  /** A file URL, or the name of a package. */
  readonly specifier: string;
  /** The URL that a package is looked up from. */
  readonly from?: string;
}

let registered = false;

/** Imports trusted code, in JavaScript or TypeScript. */
export async function importUserModule(entry: Entry): Promise<{ default?: unknown }> {
  if (!registered) register(pathToFileURL(packagePath('dist/module-hooks.mjs')));
  registered = true;
  return (await nativeImport(ENTRY_PREFIX + JSON.stringify(entry))) as { default?: unknown };
}
