// The guest's memory, as a file that QEMU maps. With no IOMMU, a bus address is an offset in it.
import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, statfsSync, unlinkSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';

export const MEMORY_BYTES = 1 << 30;

/** A container's /dev/shm is often too small. */
function roomyFolder() {
  const { bavail, bsize } = statfsSync('/dev/shm');
  return bavail * bsize >= 2 * MEMORY_BYTES ? '/dev/shm' : tmpdir();
}

export class GuestMemory {
  constructor() {
    const path = `${roomyFolder()}/mftsh-vm-${randomUUID()}`;
    this.fd = openSync(path, 'wx+', 0o600);
    unlinkSync(path);
  }

  read(address, length) {
    const bytes = Buffer.alloc(length);
    readSync(this.fd, bytes, 0, length, address);
    return bytes;
  }

  write(address, bytes) {
    if (writeSync(this.fd, bytes, 0, bytes.length, address) !== bytes.length)
      throw new Error("there is no room for the guest's memory");
  }

  close() {
    closeSync(this.fd);
  }
}

export const addressAt = (bytes, offset) => Number(bytes.readBigUInt64BE(offset));
