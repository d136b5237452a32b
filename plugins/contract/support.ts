import type { Chip } from '../../transports/core/chips.js';
import type { Support } from './operation.js';

/** For what public sources describe, and the tests compare with the vendor's tools on `keys`. */
export function crossCheckedOn({ key }: Chip, ...keys: string[]): Support {
  return keys.includes(key) ? 'cross-checked' : 'public';
}

/** The same for what only Connect-IB, Switch-IB and their successors are documented to have. */
export function fromFifthGeneration(...keys: string[]): (chip: Chip) => Support {
  return (chip) =>
    chip.image === 'FS2' || chip.commands === null ? 'none' : crossCheckedOn(chip, ...keys);
}
