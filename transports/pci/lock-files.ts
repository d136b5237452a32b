// mstflint's lock files, the only exclusion that the old gateway has.
// Source: mstflint mtcr_ul/mtcr_ul_com.c.
import { closeSync, constants, lstatSync, mkdirSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { Deadline, LOCK_TIMEOUT_MS } from '../core/deadline.js';
import { MftshError, messageOf } from '../core/errors.js';
import { errnoName, optionalAddon, requireAddon } from '../native/addon.js';
import type { HostLock } from './ports.js';

export const VENDOR_LOCK_FOLDER = '/tmp/mstflint_lockfiles';

/** The path is predictable and we run as root: follow no link, and do not block on a FIFO. */
const OPEN_FLAGS =
  constants.O_RDONLY | constants.O_CREAT | constants.O_NOFOLLOW | constants.O_NONBLOCK;

function openAll(folder: string, names: string[]): number[] {
  const fds: number[] = [];
  try {
    mkdirSync(folder, { recursive: true });
    if (!lstatSync(folder).isDirectory()) throw new Error('it is a link, not a folder');
    for (const name of names) fds.push(openSync(join(folder, name), OPEN_FLAGS, 0o777));
    return fds;
  } catch (cause) {
    for (const fd of fds) closeSync(fd);
    throw new MftshError('io', `cannot use the lock folder ${folder}: ${messageOf(cause)}`, {
      hint: 'Set MFTSH_LOCK_DIR to a writable folder, and do not run mstflint at the same time.',
      cause,
    });
  }
}

export const lockFolder = (): string => process.env.MFTSH_LOCK_DIR || VENDOR_LOCK_FOLDER;

const maskClaims = new Map<string, { fd: number; holders: number }>();

/**
 * Two processes would each put back the trace mask that they found, and leave the wrong one on.
 * Returns the way to give the claim up. Without the addon there is no such guard.
 */
export function claimTraceMask(slot: string): () => void {
  const addon = optionalAddon();
  if (!addon) return () => undefined;
  const claim = maskClaims.get(slot) ?? {
    fd: openAll(lockFolder(), [`${slot}_mftsh_trace_mask`])[0] ?? -1,
    holders: 0,
  };
  if (addon.tryLock(claim.fd) !== 0) {
    closeSync(claim.fd);
    throw new MftshError('semaphore-held', `another mftsh has set the trace mask of card ${slot}`, {
      hint: 'Trace without a mask or level to see the same events, or wait for it to end.',
    });
  }
  claim.holders++;
  maskClaims.set(slot, claim);
  return () => {
    if (--claim.holders > 0) return;
    maskClaims.delete(slot);
    closeSync(claim.fd);
  };
}

/** mstflint takes one or the other, depending on whether it tried the BAR first. */
const BOTH_FILES = ['config', 'mem'];

export function openLockFiles(address: string, kinds = BOTH_FILES): HostLock {
  const addon = requireAddon(kinds === BOTH_FILES ? 'sharing the old gateway' : '--conservative');
  const folder = lockFolder();
  const fds = openAll(
    folder,
    kinds.map((kind) => `${address}_${kind}`),
  );

  function tryLock(fd: number): boolean {
    const result = addon.tryLock(fd);
    if (result === 0 || errnoName(result) === 'EAGAIN') return result === 0;
    throw new MftshError('io', `cannot lock a file in ${folder}: ${errnoName(result)}`);
  }

  function unlock(): void {
    for (const fd of fds) addon.unlock(fd);
  }

  function lock(): void {
    let deadline: Deadline | undefined;
    while (!fds.every(tryLock)) {
      // Waiting for one file while holding the other would make mstflint fail.
      unlock();
      deadline ??= new Deadline(LOCK_TIMEOUT_MS, 0.2);
      if (deadline.wait()) continue;
      throw new MftshError('semaphore-held', `the lock files of ${address} are held`, {
        hint: `"lslocks" shows which process holds them, in ${folder}.`,
      });
    }
  }

  function close(): void {
    for (const fd of fds.splice(0)) closeSync(fd);
  }

  return { lock, unlock, close };
}
