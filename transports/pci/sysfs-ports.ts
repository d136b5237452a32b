import { closeSync, constants, fstatSync, openSync, readSync, writeSync } from 'node:fs';
import { endianness } from 'node:os';
import { join } from 'node:path';
import { hex, swapBytes } from '../core/bits.js';
import { MftshError, deviceLost, errnoOf, messageOf } from '../core/errors.js';
import { errnoName, optionalAddon, requireAddon } from '../native/addon.js';
import { checkLockdown, checkRoot, notRoot } from './host-checks.js';
import { openLockFiles } from './lock-files.js';
import { lockKeeperOf } from './lock-keeper.js';
import { BAR_BYTES, type BarPort, type ConfigPort, type PciFunction } from './ports.js';
import { sysfsVpd } from './sysfs-vpd.js';
import type { SysfsFunction } from './sysfs.js';

const LITTLE_ENDIAN_HOST = endianness() === 'LE';

function explain(device: string, action: string, cause: unknown): MftshError {
  const errno = errnoOf(cause);
  if (errno === 'EACCES') return notRoot();
  if (errno === 'ENODEV') return deviceLost(device);
  const hint =
    errno === 'EPERM' || errno === 'EROFS'
      ? 'The kernel refuses it: lockdown is on, or this container lacks the right to it.'
      : undefined;
  return new MftshError('io', `${device}: cannot ${action}: ${messageOf(cause)}`, { hint, cause });
}

/** Slower than the addon's, by Node's argument checks. */
function transferThroughNode(fd: number, bytes: Buffer, offset: number, writes: 0 | 1): number {
  const { length } = bytes;
  return writes ? writeSync(fd, bytes, 0, length, offset) : readSync(fd, bytes, 0, length, offset);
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
      throw Object.assign(new Error(errnoName(moved)), { code: errnoName(moved) });
    } catch (error) {
      const action = `${writes ? 'write' : 'read'} config space at ${hex(offset)}`;
      throw explain(this.#device, action, error);
    }
  }
}

class MappedBar implements BarPort {
  readonly #addon = requireAddon('mapping a BAR');
  readonly #mapping: ArrayBuffer;
  readonly #dwords: Int32Array;

  constructor(device: string, path: string) {
    let fd: number | undefined;
    try {
      fd = openSync(path, constants.O_RDWR | constants.O_SYNC);
      // A load past the end of the file would be a SIGBUS.
      if (fstatSync(fd).size < BAR_BYTES) throw new Error('it is smaller than 1 MiB');
      const mapping = this.#addon.map(fd, BAR_BYTES);
      if (typeof mapping === 'number') throw new Error(`mmap gave ${errnoName(mapping)}`);
      this.#mapping = mapping;
      this.#dwords = new Int32Array(mapping);
    } catch (cause) {
      throw new MftshError('unsupported', `cannot map BAR 0 of ${device}: ${messageOf(cause)}`, {
        hint: 'Config access is used instead, which is slower.',
        cause,
      });
    } finally {
      if (fd !== undefined) closeSync(fd);
    }
  }

  /** An atomic load is one real load, which the JIT may neither merge nor hoist. */
  load(address: number): number {
    const raw = Atomics.load(this.#dwords, address >>> 2);
    return LITTLE_ENDIAN_HOST ? swapBytes(raw) : raw >>> 0;
  }

  store(address: number, value: number): void {
    this.#addon.store32(this.#mapping, address, LITTLE_ENDIAN_HOST ? swapBytes(value) : value);
  }

  close(): void {
    this.#addon.unmap(this.#mapping);
  }
}

export function sysfsPorts({ address, pciId, folder }: SysfsFunction): PciFunction {
  function checkHost(): void {
    checkRoot();
    checkLockdown();
  }
  return {
    name: address,
    address,
    pciId,
    vpd: sysfsVpd(address, join(folder, 'vpd')),
    openConfig(): ConfigPort {
      checkHost();
      return new SysfsConfig(address, join(folder, 'config'));
    },
    mapBar(): BarPort {
      checkHost();
      return new MappedBar(address, join(folder, 'resource0'));
    },
    openHostLock: (kinds) => openLockFiles(address, kinds),
    lockKeeper: () => lockKeeperOf(address),
  };
}
