// Flash access through firmware: MFPA, MFBA, MFBE and MFMC.
import { swapBytes } from '../../core/bits.js';
import { LARGE_SECTOR_BYTES, SMALL_SECTOR_BYTES } from '../../core/flash-parts.js';
import { encodeProtection } from '../../core/flash-protection.js';
import { RegisterStatus } from '../../core/register-framing.js';
import { decode, encode } from '../../core/register-layout.js';
import { MFBA, MFBA_DATA_OFFSET, MFPA } from '../../core/registers.js';
import { MFBE, MFMC } from '../../core/update-registers.js';
import type { FlashArray } from './flash-array.js';
import type { CardParts, RegisterHandler, RegisterHandlers } from './parts.js';
import type { SpiFlash } from './spi-flash.js';
import { Message } from './trace-strings.js';
import type { Tracer } from './tracer.js';

const { ok, badParameter, unsupportedRegister } = RegisterStatus;
const CAN_PROTECT = 1 << 16;
const CAPABILITIES_OFFSET = 0x1c;

export function flashHandlers(
  { spec, board }: CardParts,
  flash: () => FlashArray | null,
  tracer: Tracer,
): RegisterHandlers {
  const largestBlock = spec.chip.image === 'FS2' ? 256 : 128;

  /** All four registers name their bank in the same place. */
  function onBank(work: (data: Buffer, bank: SpiFlash, cells: Buffer) => number) {
    return (data: Buffer): number => {
      const array = flash();
      const { fs } = decode(MFBE, data);
      const bank = array?.banks[fs];
      if (!array || !bank) return badParameter;
      return work(
        data,
        bank,
        array.contents.subarray(fs * bank.part.bytes, (fs + 1) * bank.part.bytes),
      );
    };
  }

  function onBlock(
    work: (block: Buffer, address: number, bank: SpiFlash, cells: Buffer) => void,
  ): (data: Buffer) => number {
    return onBank((data, bank, cells) => {
      if (board.update === 'secure') return unsupportedRegister;
      const { size, address } = decode(MFBA, data);
      const room = Math.min(largestBlock, data.length - MFBA_DATA_OFFSET);
      const isAligned = size >= 4 && Number.isInteger(Math.log2(size)) && address % size === 0;
      if (address + size > cells.length || size > room || !isAligned) return badParameter;
      work(data.subarray(MFBA_DATA_OFFSET, MFBA_DATA_OFFSET + size), address, bank, cells);
      return ok;
    });
  }

  const parameters: RegisterHandler = {
    leastBytes: MFPA.bytes,
    get: onBank((data, { part }) => {
      const fields = {
        fs: decode(MFPA, data).fs,
        flash_num: spec.flash.banks,
        bulk_64kb_erase_en: Number(part.hasLargeErase),
        sector_wrp_en: Number(part.protects !== 'nothing'),
        sub_sector_wrp_en: Number(part.protects === 'both'),
        jedec_id: swapBytes(part.jedecId) >>> 8,
        sector_size: Math.log2(part.sectorBytes),
      };
      encode(MFPA, fields, data.fill(0)).writeUInt32BE(
        part.protects === 'nothing' ? 0 : CAN_PROTECT,
        CAPABILITIES_OFFSET,
      );
      return ok;
    }),
  };

  const block: RegisterHandler = {
    leastBytes: MFBA_DATA_OFFSET,
    get: onBlock((data, address, _bank, cells) => {
      tracer.log(Message.flashRead, data.length, address);
      cells.copy(data, 0, address, address + data.length);
      data.swap32();
    }),
    set: onBlock((data, address, bank) => bank.program(address, Buffer.from(data).swap32())),
  };

  const erase: RegisterHandler = {
    leastBytes: MFBE.bytes,
    set: onBank((data, bank, cells) => {
      if (board.update === 'secure') return unsupportedRegister;
      const { address, bulk_64kb_erase } = decode(MFBE, data);
      const bytes = bulk_64kb_erase
        ? LARGE_SECTOR_BYTES
        : Math.max(SMALL_SECTOR_BYTES, bank.part.sectorBytes);
      if (address % bytes !== 0 || address >= cells.length || spec.faults.has('reset-pending'))
        return badParameter;
      bank.erase(address, bytes);
      return ok;
    }),
  };

  const settings: RegisterHandler = {
    leastBytes: MFMC.bytes,
    get: onBank((data, { protection: { count, unit } }) => {
      const fields = {
        wrp_en: Number(count > 0),
        wrp_block_count: Math.log2(count || 1),
        block_size: Number(unit === 'sectors'),
      };
      encode(MFMC, fields, data.fill(0, 4));
      return ok;
    }),
    set: onBank((data, bank) => {
      const { wrp_en, wrp_block_count, block_size } = decode(MFMC, data);
      const wanted = {
        side: 'top',
        count: wrp_en << wrp_block_count,
        unit: block_size ? 'sectors' : 'subsectors',
      } as const;
      bank.status = encodeProtection(bank.part, { first: bank.status, second: 0 }, wanted);
      return ok;
    }),
  };

  return new Map([
    [MFPA.id, parameters],
    [MFBA.id, block],
    [MFBE.id, erase],
    [MFMC.id, settings],
  ]);
}
