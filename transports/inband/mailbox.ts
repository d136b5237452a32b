// The chip's command interface, driven through CR space. Source: mstflint mtcr_ul/mtcr_ul_icmd_cif.c.
import { type IcmdFacts, icmdFactsOf } from '../core/chips.js';
import { firmwarePaths, icmdRegisters } from '../core/firmware-paths.js';
import { whileHolding } from '../core/holdings.js';
import { CrIcmd, VSEC_ICMD } from '../core/icmd.js';
import type { CrSpace, Identity } from '../core/target.js';
import type { Leases } from './leases.js';

/** Where the vendor locks ICMD by a lease, if firmware offers one. Tools must agree on the lock. */
const LEASING_CHIPS = ['connectib', 'cx4', 'cx4lx'];

class LeasedIcmd extends CrIcmd {
  readonly #leases: Leases;

  constructor(device: string, cr: CrSpace, facts: IcmdFacts, leases: Leases) {
    super(device, cr, facts);
    this.#leases = leases;
  }

  protected override locked(work: () => Uint32Array): Uint32Array {
    const release = (): void => this.#leases.end(VSEC_ICMD.semaphore);
    return whileHolding({ kind: 'lock', what: `the ICMD lease of ${this.device}`, release }, () =>
      this.#leases.take(VSEC_ICMD.semaphore) ? work() : super.locked(work),
    );
  }
}

export function mailboxPaths(
  device: string,
  identity: Identity,
  cr: CrSpace,
  leases: Leases,
): ReturnType<typeof firmwarePaths> {
  const facts = icmdFactsOf(identity.chip);
  if (!facts || !LEASING_CHIPS.includes(identity.chip.key)) {
    return firmwarePaths(device, identity, cr, false);
  }
  const icmd = new LeasedIcmd(device, cr, facts, leases);
  return { icmd, registers: icmdRegisters(device, icmd) };
}
