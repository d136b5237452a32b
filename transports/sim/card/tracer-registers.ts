// The tracer's mask, capabilities and string database.
import { RegisterStatus } from '../../core/register-framing.js';
import { decode, encode } from '../../core/register-layout.js';
import {
  MTIM,
  MTRC_CAP,
  MTRC_SECTIONS,
  MTRC_STDB,
  MTRC_STDB_DATA_OFFSET,
} from '../../core/registers.js';
import type { CardParts, RegisterHandler, RegisterHandlers } from './parts.js';
import { EVENT_IDS, HOUSEKEEPING, type Tracer } from './tracer.js';

const { ok, badParameter, unsupportedMethod } = RegisterStatus;
const UNIT_BYTES = 64;

function section(base: number, formats: string[]): { base: number; bytes: Buffer } {
  const text = Buffer.from(`${formats.join('\0')}\0`);
  return { base, bytes: Buffer.concat([text], Math.ceil(text.length / UNIT_BYTES) * UNIT_BYTES) };
}

const sections = (): ReturnType<typeof section>[] => [
  section(0xb46180, [
    'simulated thermal report: asic %d C',
    'access_reg: get 0x%04x',
    'access_reg: set 0x%04x',
    'flash: read %d bytes at 0x%x',
    'therm: sensor %d read',
    ...HOUSEKEEPING.map(([, format]) => format),
  ]),
  section(0x103b200, ['phy: port %d armed to spoil %d packets', 'phy: port %d admin status %d']),
];

function capabilities({ referee }: CardParts): RegisterHandler {
  return {
    leastBytes: MTRC_SECTIONS.offset + MTRC_SECTIONS.most * 8,
    get(data) {
      const all = sections();
      const ids = { first_string_trace: EVENT_IDS.first, num_string_trace: EVENT_IDS.count };
      encode(
        MTRC_CAP,
        { ...ids, num_string_db: all.length, trc_ver: 1, trace_to_memory: 1 },
        data.fill(0),
      );
      all.forEach(({ base, bytes }, index) => {
        data.writeUInt32BE(base, MTRC_SECTIONS.offset + index * 8);
        data.writeUInt32BE(bytes.length, MTRC_SECTIONS.offset + index * 8 + 4);
      });
      return ok;
    },
    set() {
      referee.flag('the tracer was taken from the driver');
      return unsupportedMethod;
    },
  };
}

function readStrings(data: Buffer): number {
  const { string_db_index, start_offset, read_size } = decode(MTRC_STDB, data);
  const bytes = sections()[string_db_index]?.bytes.subarray(start_offset, start_offset + read_size);
  const fits = read_size <= data.length - MTRC_STDB_DATA_OFFSET;
  if (bytes?.length !== read_size || !fits || (start_offset | read_size) % UNIT_BYTES)
    return badParameter;
  data.set(bytes, MTRC_STDB_DATA_OFFSET);
  return ok;
}

function mask(tracer: Tracer): RegisterHandler {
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

export function tracerHandlers(parts: CardParts, tracer: Tracer): RegisterHandlers {
  const handlers: RegisterHandlers = new Map([
    [MTRC_CAP.id, capabilities(parts)],
    [MTRC_STDB.id, { leastBytes: MTRC_STDB_DATA_OFFSET, set: readStrings }],
  ]);
  // MTIM is recent, so the older generation stands for firmware without it.
  return parts.spec.chip.image === 'FS3' ? handlers : handlers.set(MTIM.id, mask(tracer));
}
