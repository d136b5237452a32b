// Follows a path one name at a time, as the kernel does, even where its end does not exist.
import { type Stats, lstatSync, readlinkSync } from 'node:fs';
import { isAbsolute, join, sep } from 'node:path';
import { errnoOf } from '../../transports/core/errors.js';

/** As the kernel's MAXSYMLINKS. */
const MOST_LINKS = 40;

/** A place that the kernel would not have got past, and the `ENOENT`-style reason. */
export interface Obstacle {
  readonly path: string;
  readonly code: string;
  /** How many names of the path were still to be followed. */
  readonly namesLeft: number;
}

export interface Route {
  /** Absolute, and free of links and "..". */
  readonly real: string;
  readonly obstacles: readonly Obstacle[];
  /** Whether the last name given is itself a link. */
  readonly endsInLink: boolean;
}

function statsOrCode(path: string): Stats | string {
  try {
    return lstatSync(path);
  } catch (error) {
    return errnoOf(error) ?? 'EIO';
  }
}

/** Undefined if its links form a loop. */
export function followPath(path: string): Route | undefined {
  const names = path.split(sep);
  const obstacles: Obstacle[] = [];
  let real = isAbsolute(path) ? sep : process.cwd();
  let links = 0;
  let endsInLink = false;
  for (let name = names.shift(); name !== undefined; name = names.shift()) {
    const next = join(real, name);
    const found = statsOrCode(next);
    const isLast = names.length === 0;
    if (typeof found !== 'string' && found.isSymbolicLink()) {
      if (++links > MOST_LINKS) return undefined;
      const target = readlinkSync(next);
      if (isAbsolute(target)) real = sep;
      names.unshift(...target.split(sep));
      endsInLink ||= isLast;
      continue;
    }
    real = next;
    if (isLast) break;
    const code = typeof found === 'string' ? found : !found.isDirectory() && 'ENOTDIR';
    if (code) obstacles.push({ path: real, code, namesLeft: names.length });
  }
  return { real, obstacles, endsInLink };
}
