// Which MADs a simulated node takes. The defaults follow what mstflint expects of each chip, in
// mtcr_ul/mtcr_ib_ofed.c and tools_res_mgmt/tools_res_mgmt.c.
import type { Chip } from '../../core/chips.js';
import { MadClass } from '../../inband/mad.js';

export interface NodeTraits {
  /** The classes that reach CR space. */
  readonly crClasses: readonly number[];
  readonly smpRegisters: boolean;
  /** The class A and GMP forms. */
  readonly vendorRegisters: boolean;
  readonly leases: boolean;
  /** A lease lasts 50 ms times two to this power. */
  readonly leaseExponent: number;
  readonly managed: boolean;
  readonly managedReset: boolean;
  /** In hex. A MAD without the key is ignored, unless the key is 0. */
  readonly mKey: string;
  readonly vsKey: string;
}

const SMP_ONLY = ['switchx', 'connectib'];
const WITHOUT_LEASES = ['switchib', 'switchib2', 'spectrum'];

export function traitsOf({ key, image, commands }: Chip): NodeTraits {
  const isOld = image === 'FS2';
  const vendorClasses = SMP_ONLY.includes(key) ? [] : [isOld ? MadClass.vendor9 : MadClass.vendorA];
  return {
    crClasses: [MadClass.smp, ...vendorClasses],
    smpRegisters: commands !== null || key === 'switchx',
    vendorRegisters: !isOld && !SMP_ONLY.includes(key),
    leases: !isOld && !WITHOUT_LEASES.includes(key),
    leaseExponent: 10,
    managed: false,
    managedReset: false,
    mKey: '0x0',
    vsKey: '0x0',
  };
}
