import { closeSync, constants, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { hex } from '../core/bits.js';
import { MftshError, errnoOf, messageOf } from '../core/errors.js';
import { writeSome } from '../core/write-all.js';
import { optionalAddon, systemError } from '../native/addon.js';
import { checkLockdown, checkRoot, lockdownRefusal, notRoot } from './host-checks.js';
import { openLockFiles } from './lock-files.js';
import { lockKeeperOf, noteRemoval } from './lock-keeper.js';
import { MappedBar } from './mapped-bar.js';
import type { BarPort, ConfigPort, PciFunction } from './ports.js';
import { sysfsVpd } from './sysfs-vpd.js';
import { type SysfsFunction, cardRemoved } from './sysfs.js';

function explain(device: string, action: string, cause: unknown): MftshError {
  const errno = errnoOf(cause);
  if (errno === 'EACCES') return notRoot();
  if (errno === 'ENODEV') {
    noteRemoval(device);
    return cardRemoved(device);
  }
  // Lockdown can be turned on while a card is open.
  const lockedDown = errno === 'EPERM' && lockdownRefusal();
  if (lockedDown) return lockedDown;
  const hint =
    errno === 'EPERM' || errno === 'EROFS'
      ? 'The kernel refuses it: lockdown is on, or this container lacks the right to it.'
      : undefined;
  return new MftshError('io', `${device}: cannot ${action}: ${messageOf(cause)}`, { hint, cause });
}

/** Slower than the addon's, by Node's argument checks. */
function transferThroughNode(fd: number, bytes: Buffer, offset: number, writes: 0 | 1): number {
  return writes ? writeSome(fd, bytes, offset) : readSync(fd, bytes, 0, bytes.length, offset);
}

class SysfsConfig implements ConfigPort {
  readonly #device: string;
  readonly #bytes = Buffer.alloc(8);
  readonly #dword = this.#bytes.subarray(0, 4);
  readonly #move = optionalAddon()?.transfer ?? transferThroughNode;
  #fd: number;

  constructor(device: string, path: string) {
    this.#device = device;
    try {
      this.#fd = openSync(path, constants.O_RDWR);
    } catch (error) {
      throw explain(device, 'open config space', error);
    }
  }

  read(offset: number): number {
    this.#transfer(this.#dword, offset, 0);
    return this.#bytes.readUInt32LE(0);
  }

  readPair(offset: number, into: Uint32Array): void {
    this.#transfer(this.#bytes, offset, 0);
    into[0] = this.#bytes.readUInt32LE(0);
    into[1] = this.#bytes.readUInt32LE(4);
  }

  write(offset: number, value: number): void {
    this.#bytes.writeUInt32LE(value, 0);
    this.#transfer(this.#dword, offset, 1);
  }

  close(): void {
    closeSync(this.#fd);
    // The number may be reused for another file, which a late access must not reach.
    this.#fd = -1;
  }

  #transfer(bytes: Buffer, offset: number, writes: 0 | 1): void {
    try {
      const moved = this.#move(this.#fd, bytes, offset, writes);
      if (moved === bytes.length) return;
      if (moved >= 0) throw new Error(`only ${moved} of ${bytes.length} bytes (no CAP_SYS_ADMIN?)`);
      throw systemError(moved);
    } catch (error) {
      const action = `${writes ? 'write' : 'read'} config space at ${hex(offset)}`;
      throw explain(this.#device, action, error);
    }
  }
}

export function sysfsPorts(pci: SysfsFunction): PciFunction {
  const { address, pciId, folder } = pci;
  function checkHost(): void {
    checkRoot();
    checkLockdown();
  }
  return {
    name: address,
    address,
    pciId,
    vpd: sysfsVpd(pci),
    openConfig(): ConfigPort {
      checkHost();
      return new SysfsConfig(address, join(folder, 'config'));
    },
    mapBar(): BarPort {
      checkHost();
      return new MappedBar(pci);
    },
    openHostLock: (kinds) => openLockFiles(address, kinds),
    lockKeeper: () => lockKeeperOf(address),
  };
}
