// An adapter through Linux i2c-dev. Source: Linux include/uapi/linux/i2c-dev.h and i2c.h.
// The kernel bounds each transfer by the adapter's own timeout, which is shared and so left alone.
import { closeSync, openSync } from 'node:fs';
import { sleepSync } from '../core/deadline.js';
import { MftshError, errnoOf } from '../core/errors.js';
import { I2C_MESSAGE_BYTES } from '../core/i2c-bus.js';
import { errnoName } from '../native/addon.js';
import { DeviceNode, LITTLE_ENDIAN_HOST, POINTER_BYTES, viewOf } from '../native/device-node.js';
import type { Fault, I2cAdapter } from './bus.js';

const Request = { selectAddress: 0x0703, functions: 0x0705, messages: 0x0707, smbus: 0x0720 };
const PLAIN_I2C = 0x1;
const MESSAGE_BYTES = 8 + POINTER_BYTES;
const SMBUS_BLOCK_BYTES = 32;
/** USB gives these from the moment of an unplug, a little before the kernel removes the adapter. */
const USB_FAREWELLS = ['ENODEV', 'ESHUTDOWN'];
const REMOVAL_MS = 200;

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
  readWord: { function: 0x200000, reads: 1, kind: 3 },
  writeWord: { function: 0x400000, reads: 0, kind: 3 },
  readBlock: { function: 0x4000000, reads: 1, kind: 8 },
  writeBlock: { function: 0x8000000, reads: 0, kind: 8 },
} as const;

/** The SMBus calls that put the same bytes on the wire, the best first. */
function smbusCallsFor(sent: number, received: number): SmbusCall[] {
  if (sent === 0) return received === 1 ? [Smbus.readByte] : [];
  if (sent === 1 && received === 0) return [Smbus.writeByte];
  if (sent > 1 && received > 0) return [];
  const bytes = sent - 1 + received;
  const [byte, block, word] =
    received > 0
      ? [Smbus.readByteData, Smbus.readBlock, Smbus.readWord]
      : [Smbus.writeByteData, Smbus.writeBlock, Smbus.writeWord];
  if (bytes <= 2) return bytes === 1 ? [byte, block] : [block, word];
  return bytes <= SMBUS_BLOCK_BYTES ? [block] : [];
}

/** Opening sends nothing, and fails once the adapter is removed. Source: Linux i2c-dev.c. */
function isRemoved(path: string): boolean {
  try {
    closeSync(openSync(path, 'r'));
    return false;
  } catch (error) {
    return ['ENOENT', 'ENODEV', 'ENXIO'].includes(errnoOf(error) ?? '');
  }
}

/** From a transfer, EBUSY means that the bus stayed busy, and not that a driver owns the address. */
function faultOf(result: number): Fault {
  if (result >= 0) return null;
  return errnoName(result) === 'EBUSY' ? 'ETIMEDOUT' : errnoName(result);
}

export class I2cDevAdapter implements I2cAdapter {
  readonly #path: string;
  readonly #node: DeviceNode;
  readonly #functions: number;
  /** The faults that it has outlived, which are therefore its driver's ordinary ones. */
  readonly #outlived = new Set<string>();
  // These live as long as the adapter, because the kernel is given their addresses.
  readonly #smbusData = Buffer.alloc(SMBUS_BLOCK_BYTES + 2);
  readonly #messages = Buffer.alloc(2 * MESSAGE_BYTES);
  readonly #output = Buffer.alloc(I2C_MESSAGE_BYTES);
  readonly #input = Buffer.alloc(I2C_MESSAGE_BYTES);
  readonly #call = Buffer.alloc(16);

  constructor(path: string) {
    this.#path = path;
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

  isGoneAfter(fault: string): boolean {
    if (isRemoved(this.#path)) return true;
    if (!USB_FAREWELLS.includes(fault) || this.#outlived.has(fault)) return false;
    sleepSync(REMOVAL_MS);
    this.#outlived.add(fault);
    return isRemoved(this.#path);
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
    const call = smbusCallsFor(output.length, input.length).find((each) => this.#offers(each));
    if (!call) return 'EOPNOTSUPP';
    const data = this.#smbusData;
    // A block starts with its length. A word is in the host's order, and its low byte goes first.
    const start = call.kind === Smbus.readBlock.kind ? 1 : 0;
    const swaps = call.kind === Smbus.readWord.kind && !LITTLE_ENDIAN_HOST;
    data[0] = call.reads ? input.length : output.length - 1;
    data.set(output.subarray(1), start);
    if (swaps) data.swap16();
    const fault = this.#smbus(call, output[0] ?? 0);
    if (fault !== null) return fault;
    if (swaps) data.swap16();
    // i2c-stub cuts a block short at its last register, and tells so only by the length.
    if (call === Smbus.readBlock && data.readUInt8(0) < input.length) return 'EMSGSIZE';
    input.set(data.subarray(start, start + input.length));
    return null;
  }

  #offers(call: SmbusCall): boolean {
    return (this.#functions & call.function) !== 0;
  }

  #smbus(call: SmbusCall, command: number): Fault {
    if (!this.#offers(call)) return 'EOPNOTSUPP';
    this.#call.fill(0).set([call.reads, command]);
    viewOf(this.#call).setUint32(4, call.kind, LITTLE_ENDIAN_HOST);
    this.#node.putPointer(this.#call, 8, this.#smbusData);
    return faultOf(this.#node.ioctl(Request.smbus, this.#call));
  }
}
