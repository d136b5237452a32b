import { hex } from '../core/bits.js';
import { chipsWithPciId } from '../core/chips.js';
import { unknownChip } from '../core/identity.js';
import type { Identity } from '../core/target.js';
import type { SysfsFunction } from './sysfs.js';

/** For a path without CR space. The kernel's record of the card must do. */
export function recordedIdentity({ address, pciId, revision }: SysfsFunction): Identity {
  const [chip] = chipsWithPciId(pciId);
  if (!chip) throw unknownChip(address, `PCI id ${hex(pciId, 4)}`);
  const recovery = chip.recoveryIds.includes(pciId);
  return { chip, hardwareId: chip.hardwareId, revision: revision ?? 0, recovery };
}
