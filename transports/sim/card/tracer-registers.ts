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
import { STRING_UNIT_BYTES, stringSections } from './trace-strings.js';
import { EVENT_IDS, type Tracer } from './tracer.js';

const { ok, badParameter, unsupportedMethod } = RegisterStatus;

function capabilities({ referee }: CardParts): RegisterHandler {
  return {
    leastBytes: MTRC_SECTIONS.offset + MTRC_SECTIONS.most * 8,
    get(data) {
      const all = stringSections();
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
  const bytes = stringSections()[string_db_index]?.bytes.subarray(
    start_offset,
    start_offset + read_size,
  );
  const fits = read_size <= data.length - MTRC_STDB_DATA_OFFSET;
  if (bytes?.length !== read_size || !fits || (start_offset | read_size) % STRING_UNIT_BYTES)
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
