import { homedir } from 'node:os';
import { join } from 'node:path';

/** A path in the folder of what mftsh remembers between runs. */
export function statePath(name: string): string {
  return join(process.env.XDG_STATE_HOME || join(homedir(), '.local/state'), 'mftsh', name);
}
