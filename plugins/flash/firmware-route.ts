// Asks running firmware to read the flash. Source: mstflint mflash/mflash_pack_layer.c.
import {
  type AccessRegisters,
  MFBA,
  MFBA_DATA_OFFSET,
  MFPA,
  RegisterStatus,
  encode,
  getRegister,
  isRefusal,
  swapBytes,
} from '../contract/index.js';
import { isNoChip } from './parts.js';
import type { FlashRoute } from './route.js';

const LARGEST_BLOCK_BYTES = 128;
const MOST_BANKS = 4;

export class FirmwareRoute implements FlashRoute {
  readonly name = 'firmware';
  readonly blockBytes: number;
  readonly chunkBytes: number;
  readonly #registers: AccessRegisters;

  constructor(registers: AccessRegisters) {
    this.#registers = registers;
    const room = registers.maxBytes() - MFBA_DATA_OFFSET;
    this.blockBytes = Math.min(LARGEST_BLOCK_BYTES, 2 ** Math.floor(Math.log2(room)));
    this.chunkBytes = this.blockBytes * 8;
  }

  probe(): number[] {
    const ids: number[] = [];
    try {
      for (let banks = 1; ids.length < banks;) {
        const reply = getRegister(this.#registers, MFPA, { fs: ids.length });
        // The maker comes in the low byte.
        const id = swapBytes(reply.jedec_id) >>> 8;
        banks = Math.min(reply.flash_num, MOST_BANKS);
        if (ids.length >= banks || isNoChip(id)) break;
        ids.push(id);
      }
    } catch (error) {
      const noSuchBank = isRefusal(error, RegisterStatus.badParameter);
      if (!noSuchBank) throw error;
    }
    return ids;
  }

  read(bank: number, _bankBytes: number, offset: number, into: Buffer): void {
    const size = this.blockBytes;
    const data = Buffer.alloc(MFBA_DATA_OFFSET + size);
    for (let at = 0; at < into.length; at += size) {
      encode(MFBA, { fs: bank, size, address: offset + at }, data);
      const request = { id: MFBA.id, method: 'get', data, inputBytes: MFBA_DATA_OFFSET } as const;
      into.set(this.#registers.access(request).subarray(MFBA_DATA_OFFSET).swap32(), at);
    }
  }
}
