// CR space through mstflint's kernel module, which locks the gateway and bounds its own waits.
// Source: mstflint kernel/mst.h and kernel/mst_main.c.
import { ALL_ONES, hex } from '../core/bits.js';
import { type BlockPath, BlockCrSpace } from '../core/block-cr-space.js';
import { MftshError, deviceLost } from '../core/errors.js';
import { firmwarePaths } from '../core/firmware-paths.js';
import { ID_ADDRESS } from '../core/identity.js';
import { Space } from '../core/spaces.js';
import type { Target } from '../core/target.js';
import type { OpenOptions } from '../core/transport.js';
import { errnoName } from '../native/addon.js';
import { DeviceNode } from '../native/device-node.js';
import { lockKeeperOf } from './lock-keeper.js';
import { checkKnown, checkingPresence, identifyOver, park } from './open.js';
import type { SysfsFunction } from './sysfs.js';

const BLOCK_DWORDS = 64;
/** Every request but the first starts with a space and an address. A block goes on with its size. */
const [PARAMETER_DWORDS, DWORD_DWORDS, BLOCK_HEADER_DWORDS] = [10, 3, 3];
const VSEC_OFFSET_INDEX = 9;
/** The driver reports a VSEC only if it has these. */
const CERTAIN_SPACES: number[] = [Space.cr, Space.icmd, Space.semaphores];
/** What a module that lacks a request answers. */
const NO_SUCH_REQUEST = ['EINVAL', 'ENOTTY'];

/** Source: Linux include/uapi/asm-generic/ioctl.h, and PowerPC's own. */
function request(
  direction: 'read' | 'write',
  type: number,
  number: number,
  dwords: number,
): number {
  const top = (direction === 'read') === (process.arch === 'ppc64') ? 2 ** 30 : 2 ** 31;
  return top + ((dwords * 4) << 16) + (type << 8) + number;
}

const Request = {
  parameters: request('read', 0xd0, 1, PARAMETER_DWORDS),
  readDword: request('read', 0xd1, 1, DWORD_DWORDS),
  writeDword: request('write', 0xd1, 2, DWORD_DWORDS),
  readBlock: request('read', 0xd2, 3, BLOCK_HEADER_DWORDS + BLOCK_DWORDS),
  writeBlock: request('write', 0xd2, 4, BLOCK_HEADER_DWORDS + BLOCK_DWORDS),
};

class DriverPath implements BlockPath {
  readonly device: string;
  readonly kind = 'mstflint_access driver';
  readonly addressLimit = 2 ** 30;
  readonly hasVsec: boolean;
  readonly blockDwords: number;
  readonly #node: DeviceNode;
  readonly #dwords = new Uint32Array(BLOCK_HEADER_DWORDS + BLOCK_DWORDS);
  readonly #argument = Buffer.from(this.#dwords.buffer);

  constructor(device: string, path: string, node: DeviceNode) {
    this.device = device;
    this.#node = node;
    const result = this.#ask(Request.parameters);
    if (result !== 0) throw this.#explain(result, `query of ${path}`);
    this.hasVsec = this.#dwords[VSEC_OFFSET_INDEX] !== 0;
    // The block read of an older module has another number, and is known to corrupt data.
    const probe = this.hasVsec ? this.#emptyRead(Space.cr) : undefined;
    const hasBlocks =
      probe !== undefined && !(probe < 0 && NO_SUCH_REQUEST.includes(errnoName(probe)));
    if (hasBlocks && probe !== 0) throw this.#explain(probe, 'first access');
    this.blockDwords = hasBlocks ? BLOCK_DWORDS : 1;
  }

  /** On the old gateway the driver ignores the space, so it must never be given another. */
  hasSpace(space: number): boolean {
    if (!this.hasVsec) return space === Space.cr;
    if (CERTAIN_SPACES.includes(space)) return true;
    // A scan needs the gateway's address register, which the driver keeps to itself.
    if (space === Space.crScan || this.blockDwords === 1) return false;
    if (this.#emptyRead(space) === 0) return true;
    // A held semaphore fails in the same way.
    const control = this.#emptyRead(Space.cr);
    if (control !== 0) throw this.#explain(control, `choice of space ${hex(space)}`);
    return false;
  }

  read(space: number, address: number, count: number): Uint32Array {
    const isBlock = count > 1;
    const result = isBlock
      ? this.#ask(Request.readBlock, space, address, count * 4)
      : this.#ask(Request.readDword, space, address);
    if (result !== (isBlock ? count * 4 : 0))
      throw this.#explain(result, `read of ${hex(address)}`);
    const first = isBlock ? BLOCK_HEADER_DWORDS : DWORD_DWORDS - 1;
    const values = this.#dwords.slice(first, first + count);
    // All ones is a valid value, but never a valid id.
    if (values[count - 1] !== ALL_ONES) return values;
    if (address === ID_ADDRESS && space === Space.cr && !isBlock) throw deviceLost(this.device);
    this.read(Space.cr, ID_ADDRESS, 1);
    return values;
  }

  write(space: number, address: number, values: Uint32Array): void {
    const isBlock = values.length > 1;
    const result = isBlock
      ? this.#ask(Request.writeBlock, space, address, values.byteLength, ...values)
      : this.#ask(Request.writeDword, space, address, ...values);
    if (result === (isBlock ? values.byteLength : 0)) return;
    const failure = this.#explain(result, `write to ${hex(address)}`);
    // The other failures come before any access.
    if (failure.code !== 'io') throw failure;
    throw new MftshError('outcome-unknown', `${failure.message}, so its outcome is unknown`, {
      hint: 'It was not sent again. Read the address back to see whether it arrived.',
    });
  }

  /** Takes the semaphore and selects the space, but reads nothing. */
  #emptyRead(space: number): number {
    return this.#ask(Request.readBlock, space, ID_ADDRESS, 0);
  }

  #ask(number: number, ...dwords: number[]): number {
    this.#dwords.fill(0).set(dwords);
    return this.#node.ioctl(number, this.#argument);
  }

  #explain(result: number, action: string): MftshError {
    const errno = result < 0 ? errnoName(result) : undefined;
    if (errno === 'ENODEV') {
      return new MftshError('device-lost', `${this.device} is gone: the driver no longer has it`, {
        hint: 'Check "dmesg", then open it again.',
      });
    }
    if (errno === 'EBUSY') {
      return new MftshError('semaphore-held', `the VSEC semaphore of ${this.device} is held`, {
        hint: 'The driver cannot free it. If no other tool is running, reset the card.',
      });
    }
    const problem = `the driver's ${action} ${errno ? `failed with ${errno}` : 'stopped part way'}`;
    return new MftshError('io', `${this.device}: ${problem}`, {
      hint: 'The driver says no more when the gateway is held, hangs or has gone. Check "dmesg".',
    });
  }
}

export function openDriver(
  pci: SysfsFunction,
  path: string,
  hostServices: Target['capabilities'],
  options: OpenOptions,
): Target {
  const name = pci.address;
  checkKnown({ name, pciId: pci.pciId });
  const node = new DeviceNode(path, 'the mstflint_access driver', {
    missing: 'Load the mstflint_access module.',
    forbidden: 'Run it with sudo.',
  });
  try {
    const driver = new DriverPath(name, path, node);
    const cr = new BlockCrSpace(driver);
    const { identity, locked } = identifyOver(cr, { name, pciId: pci.pciId }, options);
    const firmware = firmwarePaths(name, identity, cr, driver.hasVsec);
    const given = hostServices.vpd;
    const vpd = given instanceof MftshError ? given : given && checkingPresence(given, cr);
    const keeper = locked ? undefined : lockKeeperOf(name);
    const detach = keeper?.attach({ identity, cr, registers: firmware.registers });
    return {
      name,
      access: 'driver',
      identity,
      pciAddress: name,
      capabilities: { cr, ...firmware, ...hostServices, ...(vpd && { vpd }) },
      close(): void {
        detach?.();
        park(cr);
        node.close();
      },
    };
  } catch (error) {
    node.close();
    throw error;
  }
}
