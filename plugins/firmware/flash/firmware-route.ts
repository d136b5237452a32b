// Asks running firmware to work the flash. Source: mstflint mflash/mflash_pack_layer.c.
import {
  type AccessRegisters,
  type FlashPart,
  LARGE_SECTOR_BYTES,
  MFBA,
  MFBA_DATA_OFFSET,
  MFBE,
  MFMC,
  MFPA,
  MftshError,
  type Protection,
  RegisterStatus,
  encode,
  getRegister,
  hex,
  isNoChip,
  isRefusal,
  setRegister,
  swapBytes,
} from '../../contract/index.js';
import { unlessDeclined } from '../optional.js';
import type { Bank, FlashRoute } from './route.js';

const MOST_BANKS = 4;

export const isErased = (bytes: Uint8Array): boolean => bytes.every((byte) => byte === 0xff);

function explainRefusal(offset: number, work: () => void): void {
  try {
    work();
  } catch (cause) {
    if (!isRefusal(cause, RegisterStatus.badParameter)) throw cause;
    throw new MftshError('firmware-refused', `firmware refused a flash write at ${hex(offset)}`, {
      hint: 'An earlier update may be waiting for a reset.',
      status: RegisterStatus.badParameter,
      cause,
    });
  }
}

export class FirmwareRoute implements FlashRoute {
  readonly name = 'firmware';
  readonly blockBytes: number;
  readonly chunkBytes: number;
  readonly #registers: AccessRegisters;
  #offered = { sectorBytes: 0, largeErase: true };

  constructor(registers: AccessRegisters, largestBlockBytes: number) {
    this.#registers = registers;
    const room = registers.maxBytes() - MFBA_DATA_OFFSET;
    this.blockBytes = Math.min(largestBlockBytes, 2 ** Math.floor(Math.log2(room)));
    this.chunkBytes = this.blockBytes * 8;
  }

  probe(most = MOST_BANKS): number[] {
    const ids: number[] = [];
    try {
      for (let banks = 1; ids.length < banks;) {
        const reply = getRegister(this.#registers, MFPA, { fs: ids.length });
        // The maker comes in the low byte.
        const id = swapBytes(reply.jedec_id) >>> 8;
        banks = Math.min(reply.flash_num, most);
        if (ids.length >= banks || isNoChip(id)) break;
        ids.push(id);
        // Some ConnectX-3 firmware counts it in KiB.
        const size = 2 ** reply.sector_size;
        this.#offered = {
          sectorBytes: size <= 64 ? size * 1024 : size,
          largeErase: reply.bulk_64kb_erase_en === 1,
        };
      }
    } catch (error) {
      const noSuchBank = isRefusal(error, RegisterStatus.badParameter);
      if (!noSuchBank) throw error;
    }
    return ids;
  }

  /** Firmware may erase more at once than the part could, or lack the large erase. */
  asOffered(part: FlashPart): FlashPart {
    const { sectorBytes, largeErase } = this.#offered;
    const erasesBlocks = sectorBytes === LARGE_SECTOR_BYTES;
    return {
      ...part,
      sectorBytes: erasesBlocks ? sectorBytes : part.sectorBytes,
      hasLargeErase: part.hasLargeErase && largeErase,
    };
  }

  read({ index }: Bank, offset: number, into: Buffer): void {
    const size = this.blockBytes;
    const data = Buffer.alloc(MFBA_DATA_OFFSET + size);
    for (let at = 0; at < into.length; at += size) {
      encode(MFBA, { fs: index, size, address: offset + at }, data);
      const request = { id: MFBA.id, method: 'get', data, inputBytes: MFBA_DATA_OFFSET } as const;
      into.set(this.#registers.access(request).subarray(MFBA_DATA_OFFSET).swap32(), at);
    }
  }

  program({ index }: Bank, offset: number, page: Buffer): void {
    const size = this.blockBytes;
    for (let at = 0; at < page.length; at += size) {
      const block = page.subarray(at, at + size);
      if (isErased(block)) continue;
      const header = encode(
        MFBA,
        { fs: index, size, address: offset + at },
        Buffer.alloc(MFBA_DATA_OFFSET),
      );
      const data = Buffer.concat([header, Buffer.from(block).swap32()]);
      explainRefusal(offset + at, () =>
        this.#registers.access({ id: MFBA.id, method: 'set', data }),
      );
    }
  }

  erase({ index }: Bank, address: number, bytes: number): void {
    const bulk_64kb_erase = Number(bytes === LARGE_SECTOR_BYTES && this.#offered.largeErase);
    explainRefusal(address, () =>
      setRegister(this.#registers, MFBE, { fs: index, address, bulk_64kb_erase }),
    );
  }

  protection({ index }: Bank): Protection | null {
    const now = unlessDeclined(() => getRegister(this.#registers, MFMC, { fs: index }));
    if (!now) return null;
    return {
      side: 'top',
      count: now.wrp_en ? 2 ** now.wrp_block_count : 0,
      unit: now.block_size === 0 ? 'subsectors' : 'sectors',
    };
  }

  protect({ index }: Bank, { side, count, unit }: Protection): void {
    if (side === 'bottom' && count > 0) {
      throw new MftshError('unsupported', 'firmware protects only the top of the flash', {
        hint: 'The gateway can, with -ocr.',
      });
    }
    // The register's other settings are sent back as they were.
    const data = this.#registers.access({
      id: MFMC.id,
      method: 'get',
      data: encode(MFMC, { fs: index }),
    });
    const size = count > 0 && {
      wrp_block_count: Math.log2(count),
      block_size: Number(unit === 'sectors'),
    };
    this.#registers.access({
      id: MFMC.id,
      method: 'set',
      data: encode(MFMC, { fs: index, wrp_en: Number(count > 0), ...size }, Buffer.from(data)),
    });
  }

  lockForWriting(): void {
    // Firmware takes the gateway's locks itself.
  }
}
