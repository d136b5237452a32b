// The registers that the simulated firmware answers. It refuses all others, and on ConnectX-3
// everything that no public source shows that generation answering.
import { RegisterStatus } from '../../core/register-framing.js';
import { decode, encode } from '../../core/register-layout.js';
import {
  MCAM,
  MCAM_MASK,
  MFBA,
  MFBA_DATA_OFFSET,
  MFPA,
  MGIR,
  MGIR_PSID,
  MTIM,
  MTMP,
} from '../../core/registers.js';
import type { CardParts } from './parts.js';
import { SMALL_SECTOR_BYTES, type SpiFlash } from './spi-flash.js';
import type { Tracer } from './tracer.js';

/** Replies in place, and returns the register status. */
type Method = (data: Buffer) => number;

interface RegisterHandler {
  readonly leastBytes: number;
  readonly get?: Method;
  readonly set?: Method;
}

export type RegisterHandlers = Map<number, RegisterHandler>;

const { ok, badParameter } = RegisterStatus;
const eighths = (celsius: number): number => Math.round(celsius * 8) & 0xffff;

function generalInformation({ board }: CardParts): RegisterHandler {
  const [extended_major, extended_minor, extended_sub_minor] = board.version;
  const fields = {
    device_id: board.pciId,
    device_hw_revision: board.revision,
    hw_dev_id: board.hardwareId,
    extended_major,
    extended_minor,
    extended_sub_minor,
  };
  return {
    leastBytes: 0x60,
    get(data) {
      encode(MGIR, fields, data.fill(0)).write(board.psid, MGIR_PSID.offset, MGIR_PSID.bytes);
      return ok;
    },
  };
}

function temperature({ spec }: CardParts): RegisterHandler {
  return {
    leastBytes: MTMP.bytes,
    get(data) {
      const { sensor_index, slot_index } = decode(MTMP, data);
      if (sensor_index !== 0 || slot_index !== 0) return badParameter;
      const fields = {
        temperature: eighths(spec.celsius),
        max_temperature: eighths(spec.celsius + 6),
        temperature_threshold_hi: eighths(105),
        temperature_threshold_lo: eighths(95),
        sensor_name_hi: Buffer.from('asic').readUInt32BE(),
      };
      encode(MTMP, fields, data.fill(0));
      return ok;
    },
  };
}

function flashParameters(flash: () => SpiFlash | null): RegisterHandler {
  return {
    leastBytes: MFPA.bytes,
    get(data) {
      const chip = decode(MFPA, data).fs === 0 ? flash() : null;
      if (!chip) return badParameter;
      const fields = {
        flash_num: 1,
        bulk_64kb_erase_en: 1,
        jedec_id: Buffer.from(chip.jedecId).readUIntLE(0, 3),
        sector_size: Math.log2(SMALL_SECTOR_BYTES),
      };
      encode(MFPA, fields, data.fill(0));
      return ok;
    },
  };
}

function flashBlock(flash: () => SpiFlash | null, largestBlock: number): RegisterHandler {
  return {
    leastBytes: MFBA_DATA_OFFSET,
    get(data) {
      const { fs, size, address } = decode(MFBA, data);
      const block = (fs === 0 ? flash() : null)?.contents.subarray(address, address + size);
      const room = Math.min(largestBlock, data.length - MFBA_DATA_OFFSET);
      const isAligned = size >= 4 && Number.isInteger(Math.log2(size)) && address % size === 0;
      if (block?.length !== size || size > room || !isAligned) return badParameter;
      data.set(block, MFBA_DATA_OFFSET);
      data.subarray(MFBA_DATA_OFFSET, MFBA_DATA_OFFSET + size).swap32();
      return ok;
    },
  };
}

function traceMask(tracer: Tracer): RegisterHandler {
  return {
    leastBytes: MTIM.bytes,
    get(data) {
      encode(MTIM, { log_bit_mask: tracer.mask, log_level: tracer.level }, data.fill(0));
      return ok;
    },
    set(data) {
      ({ log_bit_mask: tracer.mask, log_level: tracer.level } = decode(MTIM, data));
      return ok;
    },
  };
}

function capabilities(handlers: RegisterHandlers): RegisterHandler {
  return {
    leastBytes: MCAM.bytes,
    get(data) {
      const first = 0x9000 + 0x80 * decode(MCAM, data).access_reg_group;
      data.fill(0, MCAM_MASK.offset);
      for (let bit = 0; bit < MCAM_MASK.bytes * 8; bit++) {
        const offset = MCAM_MASK.offset + MCAM_MASK.bytes - 1 - (bit >> 3);
        if (handlers.has(first + bit)) data[offset] = data.readUInt8(offset) | (1 << (bit & 7));
      }
      return ok;
    },
  };
}

export function registerHandlers(
  parts: CardParts,
  flash: () => SpiFlash | null,
  tracer: Tracer,
): RegisterHandlers {
  const { image } = parts.spec.chip;
  const handlers: RegisterHandlers = new Map([
    [MGIR.id, generalInformation(parts)],
    [MFPA.id, flashParameters(flash)],
    [MFBA.id, flashBlock(flash, image === 'FS2' ? 256 : 128)],
  ]);
  if (image === 'FS2') return handlers;
  handlers.set(MTMP.id, temperature(parts)).set(MCAM.id, capabilities(handlers));
  // MTIM is recent, so the older generation stands for firmware without it.
  return image === 'FS3' ? handlers : handlers.set(MTIM.id, traceMask(tracer));
}
