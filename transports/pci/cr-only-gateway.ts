import { hex } from '../core/bits.js';
import { MftshError } from '../core/errors.js';
import { Space } from '../core/spaces.js';

/** For the paths that know a single address space. */
export function checkCrSpace(device: string, path: string, space: number): void {
  if (space === Space.cr) return;
  const problem = `the ${path} reaches CR space only, not space ${hex(space)}`;
  throw new MftshError('unsupported', `${device}: ${problem}`);
}
