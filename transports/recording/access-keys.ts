// Blanks the secure-host key wherever it is known to travel.
// Source: mstflint mflash/mflash.c (MLOCK, tools command 0x60), mlxfwops/lib/fs2_ops.h (tag 13).
import { type Batch, dwordsTouched } from '../core/batch.js';
import { FLASH_DATA, FLASH_DATA_BYTES } from '../core/flash-gateway-layouts.js';
import { MFBA, MFBA_DATA_OFFSET } from '../core/registers.js';
import type { RegisterRequest, ToolsRequest } from '../core/target.js';
import { HcrOpcode } from '../core/tools-hcr.js';
import { MLOCK, MLOCK_KEY_OFFSET } from '../core/update-registers.js';
import type { Access } from './access.js';

/** An FS2 image holds the key in clear, in the two dwords after this tag. */
const KEY_TAG = 0x0d000008;
const KEY_DWORDS = 2;

/** Follows flash contents as they pass, since the tag and the key may be in different accesses. */
class FlashFilter {
  #toBlank = 0;

  pass(dword: number): number {
    if (this.#toBlank > 0) return (this.#toBlank--, 0);
    if (dword === KEY_TAG) this.#toBlank = KEY_DWORDS;
    return dword;
  }

  passBlock(register: Uint8Array): Buffer {
    const copy = Buffer.from(register);
    for (let at = MFBA_DATA_OFFSET; at + 4 <= copy.length; at += 4) {
      copy.writeUInt32LE(this.pass(copy.readUInt32LE(at)), at);
    }
    return copy;
  }

  passAt(address: number, dword: number): number {
    const isData = address >= FLASH_DATA && address < FLASH_DATA + FLASH_DATA_BYTES;
    return isData ? this.pass(dword) : dword;
  }
}

const withoutKey = (register: Uint8Array): Buffer =>
  Buffer.concat([register.subarray(0, MLOCK_KEY_OFFSET)], register.length);

/** One for each device. It never changes what it is given. */
export class KeyBlanker {
  readonly #read = new FlashFilter();
  readonly #written = new FlashFilter();

  blank(access: Access): Access {
    const { call, args, result } = access;
    if (call === 'cr.run') return { ...access, ...this.#batch(args[0] as Batch, result) };
    if (call === 'registers.access') {
      return { ...access, ...this.#register(args[0] as RegisterRequest, result) };
    }
    const command = call === 'toolsCommands.send' ? (args[0] as ToolsRequest) : undefined;
    if (command?.opcode !== HcrOpcode.secureHost) return access;
    return { ...access, args: [{ ...command, input: 0n }] };
  }

  #register(request: RegisterRequest, reply: unknown): Partial<Access> {
    const both = (blank: (data: Uint8Array) => Buffer): Partial<Access> => {
      const data = blank(request.data);
      return { args: [{ ...request, data }], result: reply && blank(reply as Buffer) };
    };
    if (request.id === MLOCK.id) return both(withoutKey);
    if (request.id !== MFBA.id) return {};
    if (request.method === 'get') return { result: reply && this.#read.passBlock(reply as Buffer) };
    const data = this.#written.passBlock(request.data);
    return { args: [{ ...request, data }], result: reply && data };
  }

  #batch(batch: Batch, results: unknown): Partial<Access> {
    const result = (results as Uint32Array | undefined)?.slice();
    let next = 0;
    const steps = batch.map((step) => {
      if (step.kind === 'write') {
        const values = Array.from(step.values, (dword, index) =>
          this.#written.passAt(step.address + index * 4, dword),
        );
        return { ...step, values };
      }
      for (let index = 0; result && index < dwordsTouched(step); index++, next++) {
        result[next] = this.#read.passAt(step.address + index * 4, result[next] ?? 0);
      }
      return step;
    });
    return { args: [steps], result };
  }
}
