// The kernel's `vpd` file, which serialises access to the capability. Source: Linux drivers/pci/vpd.c.
import { closeSync, existsSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { hex } from '../core/bits.js';
import { isConservative } from '../core/conservative.js';
import { MftshError, errnoOf, messageOf } from '../core/errors.js';
import type { Vpd } from '../core/target.js';
import { writeAll } from '../core/write-all.js';
import { notRoot } from './host-checks.js';
import { type SysfsFunction, cardRemoved } from './sysfs.js';

/** sysfs hands over at most a page a call, so only an empty read is the end. */
function readToEnd(fd: number, offset: number, bytes: number): Buffer {
  const data = Buffer.alloc(bytes);
  let filled = 0;
  for (let got = 1; got > 0 && filled < bytes; filled += got)
    got = readSync(fd, data, filled, bytes - filled, offset + filled);
  return data.subarray(0, filled);
}

/** The kernel takes whole dwords alone, so the bytes beside `bytes` are written back as they are. */
function writeWholeDwords(fd: number, offset: number, bytes: Uint8Array): void {
  const first = offset - (offset % 4);
  const length = Math.ceil((offset + bytes.length - first) / 4) * 4;
  const dwords = readToEnd(fd, first, length);
  if (dwords.length < length) {
    const end = hex(first + dwords.length);
    throw new Error(`the kernel writes only whole dwords, and the VPD ends at ${end}`);
  }
  dwords.set(bytes, offset - first);
  writeAll(fd, dwords, first);
}

export function sysfsVpd({ address, folder }: SysfsFunction): Vpd {
  const path = join(folder, 'vpd');

  function explain(action: string, cause: unknown): MftshError {
    const errno = errnoOf(cause);
    if (!existsSync(folder)) return cardRemoved(address);
    if (errno === 'EACCES') return notRoot();
    // ENODEV: the card has the capability, but the kernel found nothing valid in it.
    if (errno === 'ENOENT' || errno === 'ENODEV')
      return new MftshError('unsupported', `${address} has no VPD`);
    return new MftshError('io', `cannot ${action} ${path}: ${messageOf(cause)}`, { cause });
  }

  function withFile<Result>(action: 'read' | 'write', work: (fd: number) => Result): Result {
    let fd: number | undefined;
    try {
      fd = openSync(path, action === 'read' ? 'r' : 'r+');
      return work(fd);
    } catch (cause) {
      throw explain(action, cause);
    } finally {
      if (fd !== undefined) closeSync(fd);
    }
  }

  const readOnce = (offset: number, bytes: number): Buffer =>
    withFile('read', (fd) => readToEnd(fd, offset, bytes));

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
    write: (offset, bytes) => withFile('write', (fd) => writeWholeDwords(fd, offset, bytes)),
  };
}
