import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';

/** A path under /sys. MFTSH_SYSFS moves it, for a container that mounts the host's elsewhere. */
export function sysfsPath(...parts: string[]): string {
  return join(process.env.MFTSH_SYSFS || '/sys', ...parts);
}

/** A one-line kernel file, or null if it is absent or unreadable. */
export function readAttribute(path: string): string | null {
  try {
    return readFileSync(path, 'latin1').trim();
  } catch {
    return null;
  }
}

export function listFolder(path: string): string[] {
  try {
    return readdirSync(path).sort((a, b) => (a < b ? -1 : 1));
  } catch {
    return [];
  }
}
