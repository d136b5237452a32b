// A file gives way only to a successor that is whole and on the disk.
import {
  type Stats,
  fchmodSync,
  fchownSync,
  lstatSync,
  openSync,
  renameSync,
  rmSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { errnoOf } from '../core/errors.js';
import { type Holding, forget, hold, release } from '../core/holdings.js';
import { notify } from '../core/notices.js';
import {
  cannotWrite,
  flush,
  naming,
  thenClose,
  writeAll,
  writeAndFlush,
} from '../core/write-all.js';
import { type Destination, destinationOf, flushFolderOf } from './destination.js';

export interface Replacement {
  readonly path: string;
  readonly contents: string | Uint8Array;
  /** For a file in a home, which may not be root's own: it gets mode 600, and no link is followed. */
  readonly isPrivate?: boolean;
}

const PRIVATE = 0o600;
const SET_ID_BITS = 0o6000;
const ANY_OWNER = -1;
/** From an ordinary user, an id that a namespace lacks, and file systems such as FAT. */
const NOT_POSSIBLE = ['EPERM', 'EACCES', 'EINVAL', 'ENOSYS', 'ENOTSUP'];

function ifPossible(change: () => void): boolean {
  try {
    change();
    return true;
  } catch (error) {
    if (NOT_POSSIBLE.includes(errnoOf(error) ?? '')) return false;
    throw error;
  }
}

/** The owner comes first, because changing it clears bits of the mode. */
function inherit(fd: number, { uid, gid }: Stats, mode: number): void {
  const hasOwner = ifPossible(() => fchownSync(fd, uid, gid));
  if (!hasOwner) ifPossible(() => fchownSync(fd, ANY_OWNER, gid));
  ifPossible(() => fchmodSync(fd, hasOwner ? mode : mode & ~SET_ID_BITS));
}

function withoutLinks(path: string): Destination {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  const kept = stats?.isSymbolicLink() ? undefined : stats;
  return { path, stats: kept, isDescriptor: false, standardFd: undefined };
}

function writeInPlace({ path, standardFd }: Destination, contents: string | Uint8Array): void {
  if (standardFd !== undefined) {
    writeAndFlush(standardFd, contents);
    return;
  }
  const fd = openSync(path, 'w');
  thenClose(fd, () => writeAndFlush(fd, contents));
}

/** A temporary file beside the one that it is to replace. Releasing it removes it. */
class Successor implements Holding {
  readonly kind = 'lock';
  readonly what: string;
  readonly #given: Replacement;
  readonly #destination: Destination;
  #exists = false;

  constructor(given: Replacement, destination: Destination) {
    this.#given = given;
    this.#destination = destination;
    // Not made from the file's own name, which may be as long as a name can be.
    const unique = `${process.pid}-${Math.random().toString(36).slice(2)}`;
    this.what = `${dirname(destination.path)}/.mftsh-${unique}.tmp`;
  }

  fill(): void {
    const { contents, isPrivate } = this.#given;
    const old = this.#destination.stats;
    const fd = this.#create(old || isPrivate ? PRIVATE : 0o666);
    thenClose(fd, () => {
      writeAll(fd, contents);
      if (old) inherit(fd, old, isPrivate ? PRIVATE : old.mode & 0o7777);
      flush(fd);
    });
  }

  takeOver(): void {
    const { path, stats } = this.#destination;
    try {
      renameSync(this.what, path);
    } catch (cause) {
      if (errnoOf(cause) !== 'EBUSY') throw cause;
      const reason = new Error('it is a mount point, which cannot be replaced', { cause });
      throw cannotWrite(this.#given.path, reason, 'Work on a copy, or mount its folder instead.');
    }
    forget(this);
    if (stats && stats.nlink > 1 && !this.#given.isPrivate)
      notify(`the other hard links of ${this.#given.path} keep its old contents`);
    try {
      flushFolderOf(path);
    } catch (cause) {
      throw cannotWrite(this.#given.path, cause, 'It was replaced, but a power cut may undo that.');
    }
  }

  release(): void {
    if (this.#exists) rmSync(this.what, { force: true });
  }

  #create(mode: number): number {
    try {
      this.#exists = true;
      return openSync(this.what, 'wx', mode);
    } catch (cause) {
      this.#exists = false;
      if (!this.#destination.stats || !['EACCES', 'EPERM'].includes(errnoOf(cause) ?? ''))
        throw cause;
      const hint = 'Its successor is written beside it, so its folder must be writable too.';
      throw cannotWrite(this.#given.path, cause, hint);
    }
  }
}

/** For files that belong together: none is replaced until the successors of all are whole. */
export function replaceFiles(files: readonly Replacement[]): void {
  const successors = new Map<Successor, string>();
  try {
    for (const file of files) {
      naming(file.path, () => {
        const destination = (file.isPrivate ? withoutLinks : destinationOf)(file.path);
        // Renaming over /dev/null or a pipe would destroy it.
        if (destination.isDescriptor || destination.stats?.isFile() === false) {
          writeInPlace(destination, file.contents);
          return;
        }
        const successor = new Successor(file, destination);
        successors.set(successor, file.path);
        hold(successor);
        successor.fill();
      });
    }
    for (const [successor, path] of successors) naming(path, () => successor.takeOver());
  } finally {
    for (const successor of successors.keys()) release(successor);
  }
}

/** Replaces a file whole or not at all. It keeps its mode and owner, and a link to it stays a link. */
export function replaceFile(path: string, contents: string | Uint8Array): void {
  replaceFiles([{ path, contents }]);
}
