// CR semaphores: the read that finds one free takes it, and a write of 0 frees it.
// Source: mstflint mflash/mflash.c, mtcr_ul/mtcr_tools_cif.c, tools_res_mgmt/tools_res_mgmt.c.
import { read, write } from './batch.js';
import { ALL_ONES, hex } from './bits.js';
import { type Chip, icmdFactsOf } from './chips.js';
import { ClaimKind, NO_CLAIM, freeStaleLocks, noteClaim } from './claims.js';
import { Deadline, LOCK_TIMEOUT_MS } from './deadline.js';
import { MftshError } from './errors.js';
import { type Holding, obtain, thenRelease } from './holdings.js';
import { ID_ADDRESS } from './identity.js';
import type { CrSpace } from './target.js';

export interface CrSemaphore {
  readonly name: string;
  readonly address: number;
  /** The bits that read non-zero while someone holds it. */
  readonly heldMask: number;
}

function semaphore(name: string, address: number, heldMask = ALL_ONES): CrSemaphore {
  return { name, address, heldMask };
}

export const TOOLS_HCR_SEMAPHORE = semaphore('tools HCR', 0xf03bc);
export const FLASH_PROGRAMMING_SEMAPHORE = semaphore('flash programming', 0xf03a0);

export function icmdSemaphore(address: number): CrSemaphore {
  return semaphore('ICMD', address);
}

export function flashSemaphore({ flash }: Chip): CrSemaphore {
  return flash.lock === 'semaphore'
    ? semaphore('flash', 0xf03fc)
    : semaphore('flash', 0xf0400, 0x80000000);
}

/** The addresses of this chip that a mere read would lock. */
export function semaphoresOf(chip: Chip): CrSemaphore[] {
  const icmd = icmdFactsOf(chip);
  return [
    flashSemaphore(chip),
    ...(chip.commands === 'toolsHcr' ? [TOOLS_HCR_SEMAPHORE, FLASH_PROGRAMMING_SEMAPHORE] : []),
    ...(icmd ? [icmdSemaphore(icmd.crSemaphore)] : []),
  ];
}

/** Takes a semaphore. It stays listed until the caller releases what is returned. */
export function takeSemaphore(
  device: string,
  cr: CrSpace,
  { name, address, heldMask }: CrSemaphore,
  kind: Holding['kind'],
): Holding {
  let lastRead = heldMask;
  let withdraw = NO_CLAIM;
  let releaseFailed = false;
  const isHeld = (): boolean => (cr.read(address) & heldMask) !== 0;
  const release = (): void => {
    if ((lastRead & heldMask) !== 0) return;
    if (releaseFailed) {
      // That write may have landed, and another tool taken over. If so, it soon lets go.
      const deadline = new Deadline(LOCK_TIMEOUT_MS, 4);
      while (isHeld() && deadline.wait());
    }
    try {
      // The extra read moves the gateway off the semaphore, where a stray config read would take it.
      cr.run([write(address, 0), read(ID_ADDRESS)]);
      lastRead = heldMask;
    } catch (error) {
      releaseFailed = true;
      throw error;
    } finally {
      withdraw();
    }
  };
  return obtain({ kind, what: `the ${name} semaphore of ${device}`, release }, () => {
    const deadline = new Deadline(LOCK_TIMEOUT_MS);
    while (((lastRead = cr.read(address)) & heldMask) !== 0) {
      if (deadline.wait() || freeStaleLocks(device)) continue;
      throw new MftshError('semaphore-held', `the ${name} semaphore of ${device} is held`, {
        hint: `If no other tool is running, free it: "mftsh mcra ${device} ${hex(address)} 0".`,
      });
    }
    withdraw = noteClaim(device, { kind: ClaimKind.semaphore, address, value: 0 });
  });
}

export function withSemaphore<Result>(
  device: string,
  cr: CrSpace,
  semaphore: CrSemaphore,
  work: () => Result,
): Result {
  return thenRelease(takeSemaphore(device, cr, semaphore, 'lock'), work);
}
