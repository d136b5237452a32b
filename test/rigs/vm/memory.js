// The guest's memory, as a file that QEMU maps. With no IOMMU, a bus address is an offset in it.
import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { randomUUID } from 'node:crypto';

export class GuestMemory {
  constructor() {
    const path = `/dev/shm/mftsh-vm-${randomUUID()}`;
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
      throw new Error('/dev/shm has no room for the guest');
  }

  close() {
    closeSync(this.fd);
  }
}

export const addressAt = (bytes, offset) => Number(bytes.readBigUInt64BE(offset));
