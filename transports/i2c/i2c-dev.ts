// A bus through Linux i2c-dev. Source: Linux include/uapi/linux/i2c-dev.h and i2c.h.
import { closeSync, openSync } from 'node:fs';
import { endianness } from 'node:os';
import { hex } from '../core/bits.js';
import { MftshError, errnoOf, messageOf } from '../core/errors.js';
import type { I2cBus, I2cProbeResult } from '../core/target.js';
import { errnoName, requireAddon } from '../native/addon.js';

const Request = { selectAddress: 0x0703, functions: 0x0705, smbus: 0x0720 };
const PROBES = {
  quickWrite: { function: 0x10000, reads: 0, kind: 0 },
  readByte: { function: 0x20000, reads: 1, kind: 1 },
};
const SMBUS_DATA_BYTES = 34;
const LITTLE_ENDIAN_HOST = endianness() === 'LE';
const WORDS_ARE_32_BITS = ['arm', 'ia32'].includes(process.arch);

/** Adapter drivers differ in how they report an address that nothing acknowledged. */
const PROBE_FAILURES: Partial<Record<string, I2cProbeResult>> = {
  ENXIO: 'absent',
  EREMOTEIO: 'absent',
  EIO: 'absent',
  ETIMEDOUT: 'timeout',
  EOPNOTSUPP: 'skipped',
  ENOTSUP: 'skipped',
};

const viewOf = (buffer: Buffer): DataView =>
  new DataView(buffer.buffer, buffer.byteOffset, buffer.length);

export class I2cDevBus implements I2cBus {
  readonly #addon = requireAddon('I2C access');
  readonly #path: string;
  readonly #functions: number;
  /** Lives as long as the bus, because the kernel is given its address. */
  readonly #smbusData = Buffer.alloc(SMBUS_DATA_BYTES);
  #fd: number;

  constructor(path: string) {
    this.#path = path;
    this.#fd = openBus(path);
    const word = Buffer.alloc(8);
    const result = this.#addon.ioctl(this.#fd, Request.functions, word);
    if (result < 0) {
      this.close();
      throw new MftshError('io', `${path} is not an I2C adapter (${errnoName(result)})`);
    }
    const lowHalf = LITTLE_ENDIAN_HOST || WORDS_ARE_32_BITS ? 0 : 4;
    this.#functions = viewOf(word).getUint32(lowHalf, LITTLE_ENDIAN_HOST);
  }

  probe(address: number, method: keyof typeof PROBES): I2cProbeResult {
    const probe = PROBES[method];
    if ((this.#functions & probe.function) === 0) return 'skipped';
    let result = this.#addon.ioctl(this.#fd, Request.selectAddress, address);
    if (result < 0 && errnoName(result) === 'EBUSY') return 'busy';
    if (result >= 0) result = this.#smbus(probe.reads, probe.kind);
    if (result >= 0) return 'present';
    const failure = PROBE_FAILURES[errnoName(result)];
    if (failure) return failure;
    const problem = `probing ${hex(address, 2)} failed with ${errnoName(result)}`;
    throw new MftshError('io', `${this.#path}: ${problem}`, {
      hint: 'Check the adapter, its cable and the pull-up resistors.',
    });
  }

  close(): void {
    closeSync(this.#fd);
    this.#fd = -1;
  }

  #smbus(reads: number, kind: number): number {
    const call = Buffer.alloc(16);
    const view = viewOf(call);
    const data = this.#addon.addressOf(this.#smbusData);
    view.setUint8(0, reads);
    view.setUint32(4, kind, LITTLE_ENDIAN_HOST);
    if (WORDS_ARE_32_BITS) view.setUint32(8, Number(data), LITTLE_ENDIAN_HOST);
    else view.setBigUint64(8, data, LITTLE_ENDIAN_HOST);
    return this.#addon.ioctl(this.#fd, Request.smbus, call);
  }
}

function openBus(path: string): number {
  try {
    return openSync(path, 'r+');
  } catch (cause) {
    if (errnoOf(cause) === 'ENOENT') {
      throw new MftshError('no-device', `${path} does not exist`, {
        hint: 'Load the i2c-dev module. "mftsh mst status" lists the buses.',
      });
    }
    const code = errnoOf(cause) === 'EACCES' ? 'not-root' : 'io';
    const hint = code === 'not-root' ? 'Run it with sudo, or join the i2c group.' : undefined;
    throw new MftshError(code, `cannot open ${path}: ${messageOf(cause)}`, { hint, cause });
  }
}
