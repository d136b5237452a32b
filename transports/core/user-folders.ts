import { homedir } from 'node:os';
import { join } from 'node:path';

/** A path in the folder of what mftsh remembers between runs. */
export function statePath(name: string): string {
  return join(process.env.XDG_STATE_HOME || join(homedir(), '.local/state'), 'mftsh', name);
}

/** `~` and `~/x`, as a shell reads them. The rest is not tidied: `..` after a link means something. */
export function expandHome(path: string): string {
  return path === '~' || path.startsWith('~/') ? homedir() + path.slice(1) : path;
}
