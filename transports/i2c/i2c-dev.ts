// An adapter through Linux i2c-dev. Source: Linux include/uapi/linux/i2c-dev.h and i2c.h.
// The kernel bounds each transfer by the adapter's own timeout, which is shared and so left alone.
import { MftshError } from '../core/errors.js';
import { I2C_MESSAGE_BYTES } from '../core/i2c-bus.js';
import { errnoName } from '../native/addon.js';
import { DeviceNode, LITTLE_ENDIAN_HOST, POINTER_BYTES, viewOf } from '../native/device-node.js';
import type { Fault, I2cAdapter } from './bus.js';

const Request = { selectAddress: 0x0703, functions: 0x0705, messages: 0x0707, smbus: 0x0720 };
const PLAIN_I2C = 0x1;
const MESSAGE_BYTES = 8 + POINTER_BYTES;
const SMBUS_BLOCK_BYTES = 32;

interface SmbusCall {
  readonly function: number;
  readonly reads: 0 | 1;
  readonly kind: number;
}

const Smbus = {
  quickWrite: { function: 0x10000, reads: 0, kind: 0 },
  readByte: { function: 0x20000, reads: 1, kind: 1 },
  writeByte: { function: 0x40000, reads: 0, kind: 1 },
  readByteData: { function: 0x80000, reads: 1, kind: 2 },
  writeByteData: { function: 0x100000, reads: 0, kind: 2 },
  readBlock: { function: 0x4000000, reads: 1, kind: 8 },
  writeBlock: { function: 0x8000000, reads: 0, kind: 8 },
} as const;

/** The SMBus call that puts the same bytes on the wire, if there is one. */
function smbusCallFor(sent: number, received: number): SmbusCall | undefined {
  if (received === 0) {
    if (sent <= 2) return sent === 1 ? Smbus.writeByte : Smbus.writeByteData;
    return sent <= 1 + SMBUS_BLOCK_BYTES ? Smbus.writeBlock : undefined;
  }
  if (received === 1) return [Smbus.readByte, Smbus.readByteData][sent];
  return sent === 1 && received <= SMBUS_BLOCK_BYTES ? Smbus.readBlock : undefined;
}

/** From a transfer, EBUSY means that the bus stayed busy, and not that a driver owns the address. */
function faultOf(result: number): Fault {
  if (result >= 0) return null;
  return errnoName(result) === 'EBUSY' ? 'ETIMEDOUT' : errnoName(result);
}

export class I2cDevAdapter implements I2cAdapter {
  readonly #node: DeviceNode;
  readonly #functions: number;
  // These live as long as the adapter, because the kernel is given their addresses.
  readonly #smbusData = Buffer.alloc(SMBUS_BLOCK_BYTES + 2);
  readonly #messages = Buffer.alloc(2 * MESSAGE_BYTES);
  readonly #output = Buffer.alloc(I2C_MESSAGE_BYTES);
  readonly #input = Buffer.alloc(I2C_MESSAGE_BYTES);
  readonly #call = Buffer.alloc(16);

  constructor(path: string) {
    this.#node = new DeviceNode(path, 'I2C access', {
      missing: 'Load the i2c-dev module. "mftsh mst status" lists the buses.',
      forbidden: 'Run it with sudo, or join the i2c group.',
    });
    const word = Buffer.alloc(POINTER_BYTES);
    const result = this.#node.ioctl(Request.functions, word);
    if (result < 0) {
      this.close();
      throw new MftshError('io', `${path} is not an I2C adapter (${errnoName(result)})`);
    }
    const lowHalf = LITTLE_ENDIAN_HOST ? 0 : POINTER_BYTES - 4;
    this.#functions = viewOf(word).getUint32(lowHalf, LITTLE_ENDIAN_HOST);
  }

  get isSmbusOnly(): boolean {
    return (this.#functions & PLAIN_I2C) === 0;
  }

  probe(address: number, method: 'quickWrite' | 'readByte'): Fault {
    return this.#select(address) ?? this.#smbus(Smbus[method], 0);
  }

  transfer(address: number, output: Uint8Array, input: Uint8Array): Fault {
    return (
      this.#select(address) ??
      (this.isSmbusOnly ? this.#asSmbus(output, input) : this.#asMessages(address, output, input))
    );
  }

  close(): void {
    this.#node.close();
  }

  /** Plain messages skip the kernel's check of ownership, so this always goes first. */
  #select(address: number): Fault {
    const result = this.#node.ioctl(Request.selectAddress, address);
    return result < 0 ? errnoName(result) : null;
  }

  #asMessages(address: number, output: Uint8Array, input: Uint8Array): Fault {
    const view = viewOf(this.#messages);
    let count = 0;
    const add = (reads: 0 | 1, length: number, data: Buffer): void => {
      if (length === 0) return;
      const at = count++ * MESSAGE_BYTES;
      view.setUint16(at, address, LITTLE_ENDIAN_HOST);
      view.setUint16(at + 2, reads, LITTLE_ENDIAN_HOST);
      view.setUint16(at + 4, length, LITTLE_ENDIAN_HOST);
      this.#node.putPointer(this.#messages, at + 8, data);
    };
    this.#output.set(output);
    add(0, output.length, this.#output);
    add(1, input.length, this.#input);
    this.#node.putPointer(this.#call.fill(0), 0, this.#messages);
    viewOf(this.#call).setUint32(POINTER_BYTES, count, LITTLE_ENDIAN_HOST);
    const result = this.#node.ioctl(Request.messages, this.#call);
    if (result !== count) return faultOf(result) ?? 'EIO';
    input.set(this.#input.subarray(0, input.length));
    return null;
  }

  #asSmbus(output: Uint8Array, input: Uint8Array): Fault {
    const call = smbusCallFor(output.length, input.length);
    if (!call) return 'EOPNOTSUPP';
    // A block starts with its length.
    const start = call.kind === Smbus.readBlock.kind ? 1 : 0;
    this.#smbusData[0] = call.reads ? input.length : output.length - 1;
    this.#smbusData.set(output.subarray(1), start);
    const fault = this.#smbus(call, output[0] ?? 0);
    input.set(this.#smbusData.subarray(start, start + input.length));
    return fault;
  }

  #smbus(call: SmbusCall, command: number): Fault {
    if ((this.#functions & call.function) === 0) return 'EOPNOTSUPP';
    this.#call.fill(0).set([call.reads, command]);
    viewOf(this.#call).setUint32(4, call.kind, LITTLE_ENDIAN_HOST);
    this.#node.putPointer(this.#call, 8, this.#smbusData);
    return faultOf(this.#node.ioctl(Request.smbus, this.#call));
  }
}
