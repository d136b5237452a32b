// What a test needs of the machine. Each need gives the reason to skip, or nothing.
import { existsSync } from 'node:fs';
import { VENDOR_DATA, sample } from './paths.js';
import { run } from './run.js';

const succeeds = (script) => run('sh', ['-c', script]).status === 0;

export const program = (name, debianPackage) => () =>
  !succeeds(`command -v ${name}`) && `needs ${name}, from the ${debianPackage} package`;

export const samples = () => !existsSync(sample('firmware')) && 'needs the samples (MFTSH_SAMPLES)';

export const mstflint = () =>
  program('mstflint', 'mstflint')() ||
  (!existsSync(`${VENDOR_DATA}/ConnectX5.csv`) && `needs mstflint's data in ${VENDOR_DATA}`);

export const root = () => process.geteuid() !== 0 && 'needs root';

export const namespaces = () =>
  program('nsenter', 'util-linux')() ||
  (!succeeds('unshare --map-root-user --mount --net true') && 'needs the right to make namespaces');

export const rig = () =>
  !succeeds('test -w /dev/fuse && unshare --map-root-user --mount --net true') &&
  'needs /dev/fuse, and the right to make namespaces';

/** Options for `t.test`. Under MFTSH_NO_SKIP, a missing need fails the file. */
export function needs(...wanted) {
  const skip = wanted.map((need) => need()).find(Boolean) ?? false;
  if (skip && process.env.MFTSH_NO_SKIP) throw new Error(`a test would be skipped: it ${skip}`);
  return { skip, timeout: 400_000 };
}
