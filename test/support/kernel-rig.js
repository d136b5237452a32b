// Runs shell steps on a made-up host, whose /dev and /sys hold only simulated cards. A preloaded
// shim answers the ioctls of i2c-dev, mstflint_access and fwctl, for any unmodified program.
//
// A step may set these for one command:
//   RIG_FAULT=write:ERRNO   each write arrives, but reports this errno; any:ERRNO fails everything
//   RIG_FAULT=absent:ERRNO  an I2C address that nothing answers gives this errno, and not ENXIO
//   RIG_FAULT=unplug:ERRNO  the node is removed, and everything fails with this errno
//   RIG_FAULT=old-module    the driver lacks block requests; short-block stops them part way
//   RIG_OWNED_ADDRESS=0x50  a kernel driver owns this I2C address
//   RIG_SMBUS_ONLY=1        the adapter has no plain I2C
//   RIG_FUNCTIONS=0x7f0000  the adapter has just these I2C_FUNC bits
import { join } from 'node:path';
import { program } from './needs.js';
import { LOADER, ROOT, scratch } from './paths.js';
import { run } from './run.js';

const source = (name) => join(ROOT, 'test/support/kernel', name);

/** For `needs()`. */
export const kernelRig = () =>
  program('cc', 'build-essential')() ||
  (run('unshare', ['--map-root-user', '--mount', '--net', 'true']).status !== 0 &&
    'needs the right to make namespaces');

function succeeded({ status, stdout, stderr }, what) {
  if (status !== 0) throw new Error(`${what} ended with ${status}: ${stderr}`);
  return stdout;
}

let shim;

function onHost(cards, steps, offers, { log = false, ...options }) {
  if (!shim) {
    shim = join(scratch(), 'shim.so');
    succeeded(run('cc', ['-shared', '-fPIC', '-o', shim, source('shim.c')]), 'cc');
  }
  const input = JSON.stringify({ cards, steps, folder: scratch(), shim, offers, log });
  const server = run(process.execPath, ['--import', LOADER, source('server.js')], {
    cwd: scratch(),
    ...options,
    input,
  });
  return JSON.parse(succeeded(server, 'the rig'));
}

/**
 * Card n, from 0, is on /dev/i2c-(70 + n), which is also /dev/mst/mtusb-(n + 1). As `inLab` does,
 * it gives each step's `status`, `stdout`, `stderr` and `cards`; with `log`, also its `ioctls`.
 */
export const onI2c = (cards, steps, options = {}) => onHost(cards, steps, ['i2c'], options);

/** The same, with Linux's i2c-stub beside them on /dev/i2c-60. It has parts at 0x50 and 0x51. */
export const withI2cStub = (cards, steps, options = {}) =>
  onHost(cards, steps, ['i2c', 'stub'], options);

/** The cards are at 03:00.0 and on. `modules` holds any of `driver` and `fwctl`. */
export const underLockdown = (cards, steps, { modules = ['driver'], ...options } = {}) =>
  onHost(cards, steps, ['pci', 'lockdown', ...modules], options);
