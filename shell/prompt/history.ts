import { closeSync, constants, mkdirSync, openSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';

const OPEN_FLAGS = constants.O_RDWR | constants.O_CREAT | constants.O_NOFOLLOW;

/** The history file, made if need be. Undefined if it is switched off or cannot be written. */
export function historyFile(): string | undefined {
  const { MFTSH_HISTORY, XDG_STATE_HOME } = process.env;
  const stateFolder = XDG_STATE_HOME || join(homedir(), '.local/state');
  const path = MFTSH_HISTORY ?? join(stateFolder, 'mftsh/history');
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    closeSync(openSync(path, OPEN_FLAGS, 0o600));
    return path;
  } catch {
    return undefined;
  }
}
