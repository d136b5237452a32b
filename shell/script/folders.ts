// The part of the file system that a script may reach.
import { lstatSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';
import { MftshError, usageError } from '../../plugins/contract/index.js';

function realFolder(path: string): string {
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) return realpathSync.native(path);
  throw usageError(`${path} is not a folder`);
}

/** Where the kernel would end up, for a file that need not exist. Null if that is unknown. */
function destination(path: string): string | null {
  try {
    // The native call, because Node's own drops ".." before it follows links.
    if (lstatSync(path, { throwIfNoEntry: false })) return realpathSync.native(path);
    return join(realpathSync.native(dirname(path)), basename(path));
  } catch {
    return null;
  }
}

export function pathInside(folders: readonly string[], path: string): string | undefined {
  const real = destination(path);
  const holds = (folder: string): boolean => real?.startsWith(join(folder, sep)) ?? false;
  return real !== null && folders.some(holds) ? real : undefined;
}

export class Folders {
  readonly readable: readonly string[];
  readonly #writable: readonly string[];

  constructor(read: readonly string[], write: readonly string[]) {
    this.#writable = write.map(realFolder);
    this.readable = [...read.map(realFolder), ...this.#writable];
  }

  /** Returns the real path, which is the one to use. The refusal tells nothing of what is there. */
  admit(path: string, use: 'read' | 'write'): string {
    const real = pathInside(use === 'read' ? this.readable : this.#writable, path);
    if (real !== undefined) return real;
    throw new MftshError('permission', `the script may not ${use} ${path}`, {
      hint: `Pass --${use} with an existing folder that holds it.`,
    });
  }
}
