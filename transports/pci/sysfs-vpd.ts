// The kernel's `vpd` file, which serialises access to the capability. Source: Linux drivers/pci/vpd.c.
import { closeSync, openSync, readSync, writeSync } from 'node:fs';
import { isConservative } from '../core/conservative.js';
import { MftshError, errnoOf, messageOf } from '../core/errors.js';
import type { Vpd } from '../core/target.js';

export function sysfsVpd(device: string, path: string): Vpd {
  function withFile<Result>(action: 'read' | 'write', work: (fd: number) => Result): Result {
    let fd: number | undefined;
    try {
      fd = openSync(path, action === 'read' ? 'r' : 'r+');
      return work(fd);
    } catch (cause) {
      if (errnoOf(cause) === 'ENOENT') throw new MftshError('unsupported', `${device} has no VPD`);
      throw new MftshError('io', `cannot ${action} the VPD of ${device}: ${messageOf(cause)}`, {
        cause,
      });
    } finally {
      if (fd !== undefined) closeSync(fd);
    }
  }

  const readOnce = (offset: number, bytes: number): Buffer =>
    withFile('read', (fd) => {
      const data = Buffer.alloc(bytes);
      return data.subarray(0, readSync(fd, data, 0, bytes, offset));
    });

  /** As mstvpd: the file is opened again for each aligned dword. */
  function readByDwords(offset: number, bytes: number): Buffer {
    const dwords: Buffer[] = [];
    for (let at = offset & ~3; at < offset + bytes; at += 4) {
      dwords.push(readOnce(at, 4));
      if (dwords.at(-1)?.length !== 4) break;
    }
    return Buffer.concat(dwords).subarray(offset % 4, (offset % 4) + bytes);
  }

  return {
    read: isConservative() ? readByDwords : readOnce,
    write: (offset, bytes) =>
      withFile('write', (fd) => {
        const written = writeSync(fd, bytes, 0, bytes.length, offset);
        if (written < bytes.length)
          throw new Error(`only ${written} of ${bytes.length} bytes were taken`);
      }),
  };
}
