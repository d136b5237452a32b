// Keeps what is slow to work out from a file. A cache that fails is only a slower run.
import { createHash } from 'node:crypto';
import { lstatSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { replaceFiles } from './replace-file.js';

/** Root may have kept another user's HOME, and must not trust what that user could write. */
function isOurs(path: string): boolean {
  const { uid, mode } = lstatSync(path);
  return uid === process.geteuid?.() && (mode & 0o022) === 0;
}

function attempt<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** `kind` names the cached form and its version. The value must survive JSON. */
export function cached<Value>(kind: string, source: string, make: () => Value): Value {
  const stats = statSync(source, { throwIfNoEntry: false });
  const stamp = [resolve(source), stats?.size, stats?.mtimeMs, stats?.ctimeMs].join(' ');
  const name = createHash('sha256').update(resolve(source)).digest('hex').slice(0, 16);
  const base = process.env.XDG_CACHE_HOME || join(homedir(), '.cache');
  const path = join(base, 'mftsh', `${kind}-${name}.json`);

  const found = attempt(() => {
    if (!isOurs(dirname(path)) || !isOurs(path)) return undefined;
    const entry = JSON.parse(readFileSync(path, 'utf8')) as { stamp: string; value: Value };
    return entry.stamp === stamp ? entry : undefined;
  });
  if (found) return found.value;

  const value = make();
  attempt(() => {
    if (lstatSync(dirname(base)).uid !== process.geteuid?.()) return;
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    if (!isOurs(dirname(path))) return;
    replaceFiles([{ path, contents: JSON.stringify({ stamp, value }), isPrivate: true }]);
  });
  return value;
}
