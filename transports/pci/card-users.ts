// Which other processes have a card open. A tool cannot hold one of its locks without that.
import { readlinkSync, statSync, statfsSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { listFolder, readAttribute, sysfsPath } from '../core/host-paths.js';
import { slotOf } from './sysfs.js';

interface CardUser {
  readonly name: string;
  /** Its id here, then in each nested pid namespace. */
  readonly pids: number[];
}

/** Sources: Linux include/linux/proc_ns.h and include/uapi/linux/magic.h. */
const HOST_PID_NAMESPACE = 'pid:[4026531836]';
const SYSFS_MAGIC = 0x62656572;

function linkOf(path: string): string {
  try {
    return readlinkSync(path);
  } catch {
    return '';
  }
}

const isInSysfs = (path: string): boolean => statfsSync(path).type === SYSFS_MAGIC;

/** A container cannot see the host's processes, though they reach the same sysfs. */
export function seesEveryUser(address: string): boolean {
  if (linkOf('/proc/self/ns/pid') === HOST_PID_NAMESPACE) return true;
  try {
    return !isInSysfs(sysfsPath('bus/pci/devices', address, 'config'));
  } catch {
    return false;
  }
}

/** Each simulated lab has cards of its own under the same paths, but every mount of sysfs is one. */
function isElsewhere(descriptor: string, ours: string): boolean {
  try {
    const isShared = isInSysfs(descriptor) && isInSysfs(ours);
    return !isShared && statSync(descriptor).dev !== statSync(ours).dev;
  } catch {
    // It was closed meanwhile, or else the doubt stands.
    return linkOf(descriptor) === '';
  }
}

/** The config file of a card that has since been removed gives nothing but errors. */
function isCutOff(descriptor: string, path: string): boolean {
  if (!basename(path).startsWith('config')) return false;
  const current = sysfsPath('bus/pci/devices', basename(dirname(path)), 'config');
  try {
    return statSync(descriptor).ino !== statSync(current).ino;
  } catch {
    return false;
  }
}

export function otherUsers(address: string): CardUser[] {
  const slot = slotOf(address);
  const inProcfs = slot.replace(/^0000:/, '').replace(/:(?=..$)/, '/');
  const config = sysfsPath('bus/pci/devices', address, 'config');
  function reachesCard(descriptor: string): boolean {
    const path = linkOf(descriptor);
    // Not a lock file, which bears the address too.
    if (basename(dirname(path)).startsWith(`${slot}.`))
      return !isElsewhere(descriptor, config) && !isCutOff(descriptor, path);
    if (path.startsWith(`/proc/bus/pci/${inProcfs}.`) || path.startsWith(`/dev/${slot}.`))
      return true;
    // These nodes do not name their card, so any of them counts.
    return /^\/dev\/(mst\/|mem$)/.test(path);
  }
  const self = linkOf('/proc/self');
  return listFolder('/proc')
    .filter((pid) => /^\d+$/.test(pid) && pid !== self)
    .filter((pid) =>
      listFolder(`/proc/${pid}/fd`).some((fd) => reachesCard(`/proc/${pid}/fd/${fd}`)),
    )
    .map((pid) => {
      const nested = /^NSpid:\s*(.*)/m.exec(readAttribute(`/proc/${pid}/status`) ?? '')?.[1];
      const name = readAttribute(`/proc/${pid}/comm`) ?? '?';
      return { name, pids: (nested ?? pid).split(/\s+/).map(Number) };
    });
}
