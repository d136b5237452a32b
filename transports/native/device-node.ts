// A character device that is driven by ioctl, and the host-order structures that it takes.
import { closeSync, openSync } from 'node:fs';
import { endianness } from 'node:os';
import { requireAddon } from './addon.js';
import { MftshError, errnoOf, messageOf } from '../core/errors.js';

export const LITTLE_ENDIAN_HOST = endianness() === 'LE';
export const POINTER_BYTES = ['arm', 'ia32'].includes(process.arch) ? 4 : 8;

export const viewOf = (bytes: Uint8Array): DataView =>
  new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

interface NodeHints {
  readonly missing: string;
  readonly forbidden: string;
}

export class DeviceNode {
  readonly #addon;
  #fd: number;

  /** `purpose` completes "... needs the native addon". */
  constructor(path: string, purpose: string, hints: NodeHints) {
    this.#addon = requireAddon(purpose);
    try {
      this.#fd = openSync(path, 'r+');
    } catch (cause) {
      if (errnoOf(cause) === 'ENOENT') {
        throw new MftshError('no-device', `${path} does not exist`, { hint: hints.missing });
      }
      const code = errnoOf(cause) === 'EACCES' ? 'not-root' : 'io';
      const hint = code === 'not-root' ? hints.forbidden : undefined;
      throw new MftshError(code, `cannot open ${path}: ${messageOf(cause)}`, { hint, cause });
    }
  }

  /** A negative result is -errno. */
  ioctl(request: number, argument: Buffer | number): number {
    return this.#addon.ioctl(this.#fd, request, argument);
  }

  /** `target` must outlive the request, so it should be a member of the node's owner. */
  putPointer(structure: Buffer, offset: number, target: Buffer, width = POINTER_BYTES): void {
    const address = this.#addon.addressOf(target);
    if (width === 4) viewOf(structure).setUint32(offset, Number(address), LITTLE_ENDIAN_HOST);
    else viewOf(structure).setBigUint64(offset, address, LITTLE_ENDIAN_HOST);
  }

  close(): void {
    if (this.#fd !== -1) closeSync(this.#fd);
    // The number may be reused for another file, which a late access must not reach.
    this.#fd = -1;
  }
}
