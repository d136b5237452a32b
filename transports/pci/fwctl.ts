// Access registers through the mlx5 driver's fwctl node. The driver bounds the wait for firmware.
// Sources: Linux drivers/fwctl/main.c and mlx5/main.c; mstflint mtcr_ul/fwctrl.c.
import { hex } from '../core/bits.js';
import { MftshError } from '../core/errors.js';
import { RegisterStatus, registerRefusal } from '../core/register-framing.js';
import type { AccessRegisters, RegisterRequest, Target } from '../core/target.js';
import { errnoName } from '../native/addon.js';
import { DeviceNode } from '../native/device-node.js';
import { recordedIdentity } from './recorded-identity.js';
import type { SysfsFunction } from './sysfs.js';

/** Its argument is four dwords (size, scope and two lengths), then two 64-bit pointers. */
const RPC = { request: 0x9a01, dwords: 8, input: 16, output: 24 };
const ACCESS_REGISTER = 0x805;
const HEADER_BYTES = 16;
/** More than any mailbox holds. The kernel's own limit is 2 MiB. */
const MOST_REGISTER_BYTES = 4096;
const METHODS = { get: { direction: 1, scope: 1 }, set: { direction: 0, scope: 3 } };

const NOT_READY = 7;
/** Command statuses as the register statuses that callers know, chosen as mstflint does. */
const REGISTER_STATUSES: Partial<Record<number, number>> = {
  0x01: 0x70,
  0x02: RegisterStatus.unsupportedMethod,
  0x03: RegisterStatus.badParameter,
  0x04: RegisterStatus.unsupportedRegister,
  0x05: RegisterStatus.resourceNotAvailable,
  0x06: 1,
  0x0a: RegisterStatus.badParameter,
  0x0f: RegisterStatus.resourceNotAvailable,
  0x50: RegisterStatus.lengthTooSmall,
  0x51: RegisterStatus.lengthTooSmall,
};
/** The kernel gives these before firmware sees anything. */
const KERNEL_REFUSALS = ['EPERM', 'EBADMSG', 'EOPNOTSUPP', 'ENOTSUP', 'EMSGSIZE', 'ENOTTY'];

class FwctlRegisters implements AccessRegisters {
  readonly #device: string;
  readonly #node: DeviceNode;
  // These live as long as the node, because the kernel is given their addresses.
  readonly #input = Buffer.alloc(HEADER_BYTES + MOST_REGISTER_BYTES);
  readonly #output = Buffer.alloc(HEADER_BYTES + MOST_REGISTER_BYTES);

  constructor(device: string, node: DeviceNode) {
    this.#device = device;
    this.#node = node;
  }

  maxBytes(): number {
    return MOST_REGISTER_BYTES;
  }

  access(request: RegisterRequest): Buffer {
    const { id, method, data } = request;
    if (data.length > MOST_REGISTER_BYTES) {
      const problem = `${data.length} bytes are over the ${MOST_REGISTER_BYTES} of a register`;
      throw new MftshError('bad-argument', `${this.#device}: ${problem}`);
    }
    const { direction, scope } = METHODS[method];
    const bytes = HEADER_BYTES + Math.ceil(data.length / 4) * 4;
    this.#input.fill(0, 0, bytes).writeUInt16BE(ACCESS_REGISTER, 0);
    this.#input.writeUInt16BE(direction, 6);
    this.#input.writeUInt16BE(id, 10);
    this.#input.set(data, HEADER_BYTES);
    const dwords = new Uint32Array(RPC.dwords);
    dwords.set([dwords.byteLength, scope, bytes, bytes]);
    const call = Buffer.from(dwords.buffer);
    this.#node.putPointer(call, RPC.input, this.#input, 8);
    this.#node.putPointer(call, RPC.output, this.#output.fill(0, 0, bytes), 8);

    const result = this.#node.ioctl(RPC.request, call);
    if (result < 0) throw this.#failure(request, errnoName(result));
    const status = this.#output.readUInt8(0);
    if (status !== 0) throw this.#refusal(request, status, this.#output.readUInt32BE(4));
    return Buffer.from(this.#output.subarray(HEADER_BYTES, HEADER_BYTES + data.length));
  }

  #failure({ id, method }: RegisterRequest, errno: string): MftshError {
    const problem = `${this.#device}: a ${method} of register ${hex(id)} through fwctl`;
    if (errno === 'ENODEV') {
      return new MftshError('device-lost', `${problem} found its driver gone`, {
        hint: 'It was removed or reloaded. Check "dmesg", then open it again.',
      });
    }
    if (KERNEL_REFUSALS.includes(errno)) {
      const hint = errno === 'EPERM' ? 'A set needs CAP_SYS_RAWIO.' : undefined;
      return new MftshError('io', `${problem} was refused by the kernel (${errno})`, { hint });
    }
    if (method === 'set') {
      return new MftshError(
        'outcome-unknown',
        `${problem} failed with ${errno}, so its outcome is unknown`,
        {
          hint: 'It was not sent again. Get the register to see whether it arrived.',
        },
      );
    }
    const code = errno === 'ETIMEDOUT' ? 'timeout' : 'io';
    return new MftshError(code, `${problem} failed with ${errno}`, { hint: 'Check "dmesg".' });
  }

  #refusal(request: RegisterRequest, status: number, syndrome: number): MftshError {
    if (status === NOT_READY) {
      return new MftshError('firmware-not-ready', `${this.#device}: firmware is not ready`, {
        hint: 'It may still be booting: try again in a few seconds.',
      });
    }
    const known = REGISTER_STATUSES[status];
    const refusal =
      known === undefined
        ? new MftshError(
            'firmware-refused',
            `${this.#device} refused a ${request.method} of register ${hex(request.id)}`,
          )
        : registerRefusal(this.#device, request, known);
    refusal.message += ` (command status ${hex(status)}, syndrome ${hex(syndrome)})`;
    return refusal;
  }
}

/** It makes no access. */
export function openFwctl(
  pci: SysfsFunction,
  path: string,
  hostServices: Target['capabilities'],
): Target {
  const name = pci.address;
  const identity = recordedIdentity(pci);
  const node = new DeviceNode(path, 'fwctl', {
    missing: 'Load the mlx5_fwctl module. In a container, pass the node in.',
    forbidden: 'Run it with sudo.',
  });
  const lacking = (what: string): MftshError =>
    new MftshError('unsupported', `${name} is reached through fwctl, which has no ${what}`, {
      hint: 'Access registers work. Under lockdown, the mstflint_access module gives the rest.',
    });
  return {
    name,
    access: 'fwctl',
    identity,
    pciAddress: name,
    capabilities: {
      cr: lacking('CR space'),
      registers: new FwctlRegisters(name, node),
      icmd: lacking('ICMD interface'),
      ...hostServices,
    },
    close: () => node.close(),
  };
}
