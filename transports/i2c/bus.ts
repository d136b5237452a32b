// Turns what an adapter reports into results and named errors. Nothing here is ever retried.
import { hex } from '../core/bits.js';
import { MftshError } from '../core/errors.js';
import { I2C_ADDRESSES, I2C_MESSAGE_BYTES } from '../core/i2c-bus.js';
import type { I2cBus, I2cProbeResult } from '../core/target.js';

/** The name of an errno, or null for success. EBUSY is kept for an address that a driver owns. */
export type Fault = string | null;

/** What i2c-dev gives for a real bus, and the simulator for a modelled one. */
export interface I2cAdapter {
  probe(address: number, method: 'quickWrite' | 'readByte'): Fault;
  /** Sends `output`, then fills `input` after a repeated START. Either may be empty. */
  transfer(address: number, output: Uint8Array, input: Uint8Array): Fault;
  /** Whether it has been removed. Without this, ENODEV is taken to mean so. */
  isGoneAfter?(fault: string): boolean;
}

// Sources: Linux Documentation/i2c/fault-codes.rst, and the drivers in drivers/i2c.
/** Nothing acknowledged the address. ENXIO is the rule; i2c-stub and i2c-taos-evm give ENODEV. */
const NO_ADDRESS = ['ENXIO', 'ENODEV'];
/** Other drivers give these, both for an address and for a later byte that is not acknowledged. */
const NO_ACKNOWLEDGE = ['EREMOTEIO', 'EIO', 'ECONNREFUSED'];
const NO_ANSWER = [...NO_ADDRESS, ...NO_ACKNOWLEDGE];
const BEYOND_ADAPTER = ['EOPNOTSUPP', 'ENOTSUP', 'EINVAL'];
/** Refused before the bus was touched. */
const NEVER_BEGUN = ['EBUSY', 'EBADF', ...BEYOND_ADAPTER];
const MEANINGS: Partial<Record<string, string>> = {
  EAGAIN: 'another master won the bus',
  EBADMSG: 'a checksum was wrong',
  EMSGSIZE: 'the adapter gave fewer bytes than were asked for',
  EPROTO: 'the part or the adapter broke the protocol',
  ESHUTDOWN: 'the adapter is suspended',
  ETIMEDOUT: 'it took too long, or the bus stayed busy',
  ...Object.fromEntries(
    NO_ACKNOWLEDGE.map((fault) => [fault, 'nothing is at the address, or the part refused a byte']),
  ),
};
const CHECK_WIRES = 'Check the adapter, its cable and the pull-up resistors.';

function withMeaning(fault: string): string {
  const meaning = MEANINGS[fault];
  return meaning === undefined ? fault : `${fault}, ${meaning}`;
}

export class AdapterBus implements I2cBus {
  readonly #name: string;
  readonly #adapter: I2cAdapter;

  constructor(name: string, adapter: I2cAdapter) {
    this.#name = name;
    this.#adapter = adapter;
  }

  probe(address: number, method: 'quickWrite' | 'readByte'): I2cProbeResult {
    const fault = this.#adapter.probe(address, method);
    if (fault === null) return 'present';
    this.#checkStillThere(fault);
    if (fault === 'EBUSY') return 'busy';
    if (fault === 'ETIMEDOUT') return 'timeout';
    if (NO_ANSWER.includes(fault)) return 'absent';
    if (BEYOND_ADAPTER.includes(fault)) return 'skipped';
    throw this.#explain(fault, address);
  }

  read(address: number, offset: Uint8Array, length: number): Buffer {
    this.#check(address, length);
    const input = Buffer.alloc(length);
    const fault = this.#adapter.transfer(address, offset, input);
    if (fault === null) return input;
    this.#checkStillThere(fault);
    throw this.#explain(fault, address);
  }

  write(address: number, bytes: Uint8Array): void {
    this.#check(address, bytes.length);
    const fault = this.#adapter.transfer(address, bytes, new Uint8Array());
    if (fault === null) return;
    const isGone = this.#isGoneAfter(fault);
    if (!isGone && [...NEVER_BEGUN, ...NO_ADDRESS].includes(fault))
      throw this.#explain(fault, address);
    // Some or all of the bytes may have arrived.
    const why = isGone ? `${fault}, the adapter was unplugged` : withMeaning(fault);
    const problem = `the outcome of a write to ${hex(address, 2)} is unknown (${why})`;
    throw new MftshError('outcome-unknown', `${this.#name}: ${problem}`, {
      hint: 'It was not sent again. Read the place back to see whether it arrived.',
    });
  }

  #check(address: number, length: number): void {
    if (address < I2C_ADDRESSES.first || address > I2C_ADDRESSES.last) {
      throw new MftshError('bad-argument', `${hex(address, 2)} is a reserved I2C address`);
    }
    if (length < 1 || length > I2C_MESSAGE_BYTES) {
      const problem = `an I2C message holds 1 to ${I2C_MESSAGE_BYTES} bytes, not ${length}`;
      throw new MftshError('bad-argument', problem);
    }
  }

  /** No errno tells: drivers give the same ones for a missing part as for a missing adapter. */
  #isGoneAfter(fault: string): boolean {
    if (NEVER_BEGUN.includes(fault)) return false;
    return this.#adapter.isGoneAfter?.(fault) ?? fault === 'ENODEV';
  }

  #checkStillThere(fault: string): void {
    if (!this.#isGoneAfter(fault)) return;
    throw new MftshError('device-lost', `${this.#name}: the adapter was unplugged (${fault})`, {
      hint: 'Plug it in, then open it again.',
    });
  }

  #explain(fault: string, address: number): MftshError {
    const [name, place] = [this.#name, hex(address, 2)];
    if (fault === 'EBUSY') {
      return new MftshError('address-busy', `${name}: a kernel driver owns address ${place}`, {
        hint: 'Use that driver, or unbind it first.',
      });
    }
    if (NO_ANSWER.includes(fault)) {
      return new MftshError('no-device', `${name}: nothing answers at ${place} (${fault})`, {
        hint: '"mlxi2c scan" lists what answers. A multiplexer may need routing first.',
      });
    }
    if (BEYOND_ADAPTER.includes(fault)) {
      return new MftshError('unsupported', `${name}: the adapter cannot make that transfer`, {
        hint: 'An SMBus-only adapter takes offsets of 0 or 1 byte, and at most 32 bytes of data. Others have limits of their own.',
      });
    }
    const code = fault === 'ETIMEDOUT' ? 'timeout' : 'io';
    const message = `${name}: a transfer with ${place} failed with ${withMeaning(fault)}`;
    return new MftshError(code, message, { hint: CHECK_WIRES });
  }
}
