import { chipsWithPciId } from '../core/chips.js';
import type { DeviceEntry } from '../core/transport.js';

/** What the PCI id alone says of a physical function. */
export function describePciId(pciId: number): Pick<DeviceEntry, 'chip' | 'state'> {
  const chips = chipsWithPciId(pciId);
  if (chips.length === 0) return { chip: null, state: 'unknown-chip' };
  return {
    chip: chips.map((chip) => chip.name).join(' or '),
    state: chips.some((chip) => chip.recoveryIds.includes(pciId)) ? 'recovery' : 'ready',
  };
}
