// The registers that the simulated firmware answers. It refuses all others, and on ConnectX-3
// everything that no public source shows that generation answering.
import { hex, insert } from '../../core/bits.js';
import { PCAM } from '../../core/port-registers.js';
import { RegisterStatus } from '../../core/register-framing.js';
import {
  type RegisterLayout,
  capabilityPlace,
  decode,
  encode,
} from '../../core/register-layout.js';
import { MCAM, MFBA, MFBA_DATA_OFFSET, MFPA, MGIR, MGIR_PSID } from '../../core/registers.js';
import type { CardParts, RegisterHandler, RegisterHandlers } from './parts.js';
import { portHandlers } from './port-registers.js';
import { resourceHandlers } from './resource-dump.js';
import { sensorHandlers } from './sensors.js';
import { SMALL_SECTOR_BYTES, type SpiFlash } from './spi-flash.js';
import { tracerHandlers } from './tracer-registers.js';
import type { Tracer } from './tracer.js';

const { ok, badParameter } = RegisterStatus;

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

function flashBlock(
  flash: () => SpiFlash | null,
  largestBlock: number,
  tracer: Tracer,
): RegisterHandler {
  return {
    leastBytes: MFBA_DATA_OFFSET,
    get(data) {
      const { fs, size, address } = decode(MFBA, data);
      const block = (fs === 0 ? flash() : null)?.contents.subarray(address, address + size);
      const room = Math.min(largestBlock, data.length - MFBA_DATA_OFFSET);
      const isAligned = size >= 4 && Number.isInteger(Math.log2(size)) && address % size === 0;
      if (block?.length !== size || size > room || !isAligned) return badParameter;
      tracer.log('FLASH', () => `flash: read ${size} bytes at ${hex(address)}`);
      data.set(block, MFBA_DATA_OFFSET);
      data.subarray(MFBA_DATA_OFFSET, MFBA_DATA_OFFSET + size).swap32();
      return ok;
    },
  };
}

/** PCAM and MCAM: the registers of a group, from `base` on, that have a handler. */
function capabilities(
  register: RegisterLayout<'access_reg_group'>,
  base: number,
  handlers: RegisterHandlers,
): RegisterHandler {
  return {
    leastBytes: MCAM.bytes,
    get(data) {
      const first = base + 0x80 * decode(register, data).access_reg_group;
      data.fill(0, 4);
      for (let bit = 0; bit < 0x80; bit++) {
        const [offset, place] = capabilityPlace(bit);
        data.writeUInt32BE(
          insert(data.readUInt32BE(offset), place, 1, Number(handlers.has(first + bit))),
          offset,
        );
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
    [MFBA.id, flashBlock(flash, image === 'FS2' ? 256 : 128, tracer)],
  ]);
  if (image === 'FS2') return handlers;
  const later = [
    sensorHandlers(parts, tracer),
    portHandlers(parts, tracer),
    tracerHandlers(parts, tracer),
    resourceHandlers(parts),
  ];
  for (const [id, handler] of later.flatMap((each) => [...each])) handlers.set(id, handler);
  return handlers
    .set(MCAM.id, capabilities(MCAM, 0x9000, handlers))
    .set(PCAM.id, capabilities(PCAM, 0x5000, handlers));
}
