import { lstatSync, readlinkSync } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';

const WRITABLE_BY_OTHERS = 0o022;
const STICKY = 0o1000;
const MOST_LINKS = 40;

/** As root, throws if anyone else could change what `path` holds, or where it leads. */
export function checkOnlyRootWrites(path: string, linksFollowed = 0): void {
  if (process.geteuid?.() !== 0) return;
  if (linksFollowed > MOST_LINKS) throw new Error(`${path} is a loop of links`);
  const parts = resolve(path).split(sep);
  let place: string = sep;
  for (const [index, part] of parts.entries()) {
    place = join(place, part);
    const stats = lstatSync(place);
    // In a sticky folder, such as /tmp, others cannot replace what root owns.
    const isGuarded = stats.isSymbolicLink() || (stats.isDirectory() && stats.mode & STICKY);
    const isLast = index === parts.length - 1;
    const isOpen =
      stats.mode & WRITABLE_BY_OTHERS && (!isGuarded || (isLast && stats.isDirectory()));
    if (stats.uid !== 0 || isOpen) {
      const reason = isOpen ? 'is writable by others' : `belongs to user ${stats.uid}`;
      throw new Error(`it would run as root, and ${place} ${reason}`);
    }
    if (stats.isSymbolicLink()) {
      const target = resolve(dirname(place), readlinkSync(place), ...parts.slice(index + 1));
      checkOnlyRootWrites(target, linksFollowed + 1);
      return;
    }
  }
}
