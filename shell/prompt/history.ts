import { closeSync, constants, mkdirSync, openSync } from 'node:fs';
import { dirname } from 'node:path';
import { statePath } from '../../transports/core/user-folders.js';

const OPEN_FLAGS = constants.O_RDWR | constants.O_CREAT | constants.O_NOFOLLOW;

/** The history file, made if need be. Undefined if it is switched off or cannot be written. */
export function historyFile(): string | undefined {
  const path = process.env.MFTSH_HISTORY ?? statePath('history');
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    closeSync(openSync(path, OPEN_FLAGS, 0o600));
    return path;
  } catch {
    return undefined;
  }
}
