import { getSystemErrorName } from 'node:util';
import { MftshError, messageOf } from '../core/errors.js';
import { packagePath } from '../core/package.js';

interface UmadPortFacts {
  readonly adapter: string;
  readonly port: number;
  readonly lid: number;
  readonly state: number;
  readonly linkLayer: string;
}

/** The functions of addon.c. A negative result is -errno. */
export interface Addon {
  map(fd: number, bytes: number): ArrayBuffer | number;
  unmap(mapping: ArrayBuffer): void;
  /** Whether an access has found the mapping taken away. Such a load gives all ones. */
  hasFaulted(mapping: ArrayBuffer): boolean;
  /** False if the mapping was taken away, so that nothing was stored. */
  store32(mapping: ArrayBuffer, offset: number, value: number): boolean;
  transfer: (fd: number, bytes: Buffer, offset: number, writes: 0 | 1) => number;
  /** Fills in the end to read and the end to write, which does not block. */
  pipe(ends: Int32Array): number;
  tryLock(fd: number): number;
  unlock(fd: number): number;
  ioctl(fd: number, request: number, argument: Buffer | number): number;
  addressOf(buffer: Buffer): bigint;
  /** Undefined, or why it failed. It must succeed before any other `umad` call. */
  umadLoad(library: string): string | undefined;
  umadAdapters(): string[];
  umadDescribe(adapter: string, port: number): UmadPortFacts | number;
  umadOpen(adapter: string, port: number): number;
  umadClose(fd: number): number;
  umadHeaderBytes(): number;
  umadRegister(fd: number, madClass: number, version: number, servedMethods: number): number;
  umadSend(fd: number, registration: number, packet: Buffer, timeoutMs: number): number;
  umadReceive(fd: number, packet: Buffer, timeoutMs: number): number;
  watchSignals(flag: Int32Array): void;
  acknowledgeSignal(): void;
}

let loaded: Addon | string | undefined;

function load(): Addon | string {
  if (process.env.MFTSH_NO_ADDON) return 'MFTSH_NO_ADDON is set';
  try {
    const addon = { exports: {} };
    process.dlopen(addon, packagePath('transports/native/addon.node'));
    return addon.exports as Addon;
  } catch (error) {
    return messageOf(error).replace(/\n.*/s, '');
  }
}

export function optionalAddon(): Addon | undefined {
  loaded ??= load();
  return typeof loaded === 'string' ? undefined : loaded;
}

export function requireAddon(purpose: string): Addon {
  loaded ??= load();
  if (typeof loaded !== 'string') return loaded;
  throw new MftshError('missing-dependency', `${purpose} needs the native addon (${loaded})`, {
    hint: `Install a C compiler, then run "node setup.js install" in ${packagePath('')}.`,
  });
}

export function errnoName(negativeErrno: number): string {
  return getSystemErrorName(negativeErrno);
}

/** An error with a `code`, as Node's own system calls throw. */
export function systemError(negativeErrno: number, prefix = ''): Error {
  const code = errnoName(negativeErrno);
  return Object.assign(new Error(prefix + code), { code });
}
