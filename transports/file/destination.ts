// Where a name that is to be written leads.
import {
  type Stats,
  constants,
  fstatSync,
  lstatSync,
  openSync,
  readlinkSync,
  statSync,
  statfsSync,
} from 'node:fs';
import { basename, dirname, isAbsolute } from 'node:path';
import { errnoOf } from '../core/errors.js';
import { flush, thenClose } from '../core/write-all.js';

/** As the kernel's MAXSYMLINKS. */
const MOST_LINKS = 40;
/** Source: statfs(2). A link there leads to an open file, whatever its text says. */
const PROC_SUPER_MAGIC = 0x9fa0;

export interface Destination {
  /** After its links. It is not normalised, since ".." after a link is for the kernel to follow. */
  readonly path: string;
  readonly stats: Stats | undefined;
  /** True for a name such as /dev/fd/3, which stands for what some process holds open. */
  readonly isDescriptor: boolean;
  /** 1 or 2 for our own standard output or error, which is written as it is and never reopened. */
  readonly standardFd: number | undefined;
}

function standardFdOf(link: string, stats: Stats | undefined): number | undefined {
  const fd = Number(basename(link));
  if (fd !== 1 && fd !== 2) return undefined;
  const { dev, ino } = fstatSync(fd);
  return dev === stats?.dev && ino === stats.ino ? fd : undefined;
}

export function destinationOf(given: string): Destination {
  // First, so that the kernel refuses a loop, or a link that a stranger has put in /tmp.
  const stats = statSync(given, { throwIfNoEntry: false });
  let path = given;
  for (let links = 0; lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink(); links++) {
    if (links === MOST_LINKS) throw new Error('its symbolic links form a loop');
    if (statfsSync(dirname(path)).type === PROC_SUPER_MAGIC)
      return { path, stats, isDescriptor: true, standardFd: standardFdOf(path, stats) };
    const target = readlinkSync(path);
    path = isAbsolute(target) ? target : `${dirname(path)}/${target}`;
  }
  return { path, stats, isDescriptor: false, standardFd: undefined };
}

/** Makes the name of a new file outlast a power cut. */
export function flushFolderOf(path: string): void {
  let fd: number;
  try {
    fd = openSync(dirname(path), constants.O_RDONLY | constants.O_DIRECTORY);
  } catch (error) {
    // A folder may allow writing and not reading, or have been moved during a long capture.
    if (['EACCES', 'ENOENT'].includes(errnoOf(error) ?? '')) return;
    throw error;
  }
  thenClose(fd, () => flush(fd));
}
