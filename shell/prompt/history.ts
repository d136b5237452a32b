// The history file has the newest line first, as Node's has. Node empties its own before it rewrites it.
import { closeSync, constants, mkdirSync, openSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { REPLServer } from 'node:repl';
import { messageOf } from '../../transports/core/errors.js';
import { statePath } from '../../transports/core/user-folders.js';
import { replaceFiles } from '../../transports/file/replace-file.js';

export const HISTORY_LINES = 1000;
const OPEN_FLAGS = constants.O_RDWR | constants.O_CREAT | constants.O_NOFOLLOW;

/** Makes the file if need be. Undefined if it is switched off or cannot be written. */
function readHistory(path: string): string[] | undefined {
  let fd: number | undefined;
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    fd = openSync(path, OPEN_FLAGS, 0o600);
    return readFileSync(fd, 'utf8').split(/\r?\n/).filter(Boolean).slice(0, HISTORY_LINES);
  } catch {
    return undefined;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** Each line is saved before it runs, so even one that hangs the machine is there afterwards. */
export function keepHistory(repl: REPLServer, warn: (text: string) => void): void {
  const path = process.env.MFTSH_HISTORY ?? statePath('history');
  const earlier = readHistory(path);
  if (earlier === undefined) return;
  const lines = (): string[] => Reflect.get(repl, 'history') as string[];
  lines().push(...earlier);
  let saved = earlier.join('\n');
  let hasWarned = false;
  const save = (): void => {
    const contents = lines().join('\n');
    try {
      if (contents !== saved) replaceFiles([{ path, contents, isPrivate: true }]);
      saved = contents;
    } catch (error) {
      if (!hasWarned) warn(`the history is not saved: ${messageOf(error)}`);
      hasWarned = true;
    }
  };
  repl.prependListener('line', save).on('exit', save);
}
