// The part of the file system that a script may reach.
import { realpathSync, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { MftshError, usageError } from '../../plugins/contract/index.js';
import { expandHome } from '../../transports/core/user-folders.js';
import { type Route, followPath } from './follow-path.js';

export type Use = 'read' | 'write';

/** As the kernel's PATH_MAX. */
const LONGEST_PATH = 4096;

function realFolder(given: string): string {
  const path = expandHome(given);
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) return realpathSync.native(path);
  throw usageError(`${given} is not a folder`);
}

/** Obstacles elsewhere are passed over, or "outside/x/../../inside" would tell whether x exists. */
function routeInto(folders: readonly string[], path: string): Route | undefined {
  const isHeld = (real: string): boolean =>
    folders.some((folder) => join(real, sep).startsWith(join(folder, sep)));
  const route = followPath(path);
  if (!route || !isHeld(route.real)) return undefined;
  return { ...route, obstacles: route.obstacles.filter((obstacle) => isHeld(obstacle.path)) };
}

/** The real path of a file, which need not exist, in an existing folder at or under `folders`. */
export function pathInside(folders: readonly string[], path: string): string | undefined {
  const route = routeInto(folders, path);
  const isUnder = folders.some((folder) => route?.real.startsWith(join(folder, sep)));
  return isUnder && route?.obstacles.length === 0 ? route.real : undefined;
}

function checkedPath(path: string): string {
  if (path.length >= LONGEST_PATH)
    throw new MftshError('bad-argument', `a path has fewer than ${LONGEST_PATH} characters`);
  if (path.includes('\0')) throw new MftshError('bad-argument', 'a path cannot hold a NUL');
  return expandHome(path);
}

/** It tells nothing of what is there. */
function refuse(path: string, use: Use): never {
  throw new MftshError('permission', `the script may not ${use} ${path}`, {
    hint: `Pass --${use} with an existing folder that holds it.`,
  });
}

export class Folders {
  readonly readable: readonly string[];
  readonly #writable: readonly string[];

  constructor(read: readonly string[], write: readonly string[]) {
    this.#writable = write.map(realFolder);
    this.readable = [...read.map(realFolder), ...this.#writable];
  }

  /** For an operation's file. Returns the real path, which is the one to use. */
  admit(path: string, use: Use): string {
    return pathInside(this.#grantedFor(use), checkedPath(path)) ?? refuse(path, use);
  }

  /** Also admits a granted folder itself, and a path through folders that do not exist. */
  route(path: string, use: Use): Route {
    return routeInto(this.#grantedFor(use), checkedPath(path)) ?? refuse(path, use);
  }

  #grantedFor(use: Use): readonly string[] {
    return use === 'read' ? this.readable : this.#writable;
  }
}
