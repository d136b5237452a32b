// Firmware's format strings. Source: registers MTRC_CAP and MTRC_STDB, and Linux fw_tracer.c.
import * as v from 'valibot';
import {
  MTRC_CAP,
  MTRC_SECTIONS,
  MTRC_STDB,
  MTRC_STDB_DATA_OFFSET,
  MftshError,
  type TaskContext,
  type ValueOf,
  decode,
  encode,
  extract,
  readJson,
  taskOptions,
  types,
  unlessRefused,
  writeWhole,
} from '../../contract/index.js';

export interface StringDatabase {
  readonly traceVersion: number;
  readonly firstEventId: number;
  readonly eventIds: number;
  readonly sections: readonly { readonly base: number; readonly bytes: Buffer }[];
}

const FORMAT = 'mftsh-trace-strings';
const MAX_FILE_BYTES = 64 << 20;
const UNIT_BYTES = 64;
const BYTES_PER_CALL = 256;

const whole = (most: number): v.GenericSchema<number> =>
  v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(most));
const Saved = v.object({
  format: v.literal(FORMAT),
  version: v.literal(1),
  traceVersion: whole(3),
  firstEventId: whole(0xff),
  eventIds: whole(0xff),
  sections: v.array(v.object({ base: whole(0xffffffff), text: v.string() })),
});

export const stringsOptions = taskOptions({
  search: { type: types.text, summary: 'Only those that hold this text, in any case.' },
  save: { type: types.outputPath, summary: 'Save the whole database, for decoding a raw ring.' },
});

export function loadStrings(path: string): StringDatabase {
  const saved = readJson(path, 'the string database', MAX_FILE_BYTES, Saved);
  return {
    ...saved,
    sections: saved.sections.map(({ base, text }) => ({
      base,
      bytes: Buffer.from(text, 'latin1'),
    })),
  };
}

export function formatAt({ sections }: StringDatabase, address: number): string | undefined {
  const section = sections.find(
    ({ base, bytes }) => address >= base && address < base + bytes.length,
  );
  if (!section) return undefined;
  const start = address - section.base;
  const end = section.bytes.indexOf(0, start);
  return section.bytes.toString(
    'latin1',
    start,
    Math.min(end === -1 ? Infinity : end, start + 1024),
  );
}

async function readFromCard(context: TaskContext): Promise<StringDatabase> {
  const registers = context.need('registers');
  const reply = unlessRefused(() =>
    registers.access({ id: MTRC_CAP.id, method: 'get', data: encode(MTRC_CAP, {}) }),
  );
  if (!reply)
    throw new MftshError(
      'no-public-mechanism',
      `${context.device.name} refuses MTRC_CAP, so its strings cannot be read`,
    );
  const { num_string_db, trc_ver, first_string_trace, num_string_trace } = decode(MTRC_CAP, reply);
  const sections = Array.from(
    { length: Math.min(num_string_db, MTRC_SECTIONS.most) },
    (_, index) => {
      const at = MTRC_SECTIONS.offset + index * 8;
      return {
        base: reply.readUInt32BE(at),
        bytes: Buffer.alloc(extract(reply.readUInt32BE(at + 4), 0, 24)),
      };
    },
  );
  const total = sections.reduce((sum, { bytes }) => sum + bytes.length, 0);
  let done = 0;
  for (const [string_db_index, { bytes }] of sections.entries()) {
    for (let start_offset = 0; start_offset < bytes.length; start_offset += BYTES_PER_CALL) {
      const read_size = Math.min(
        BYTES_PER_CALL,
        Math.ceil((bytes.length - start_offset) / UNIT_BYTES) * UNIT_BYTES,
      );
      const data = encode(MTRC_STDB, { string_db_index, start_offset, read_size });
      const answer = registers.access({
        id: MTRC_STDB.id,
        method: 'set',
        data,
        inputBytes: MTRC_STDB_DATA_OFFSET,
      });
      done += answer.copy(
        bytes,
        start_offset,
        MTRC_STDB_DATA_OFFSET,
        MTRC_STDB_DATA_OFFSET + read_size,
      );
      await context.checkpoint({ phase: 'Reading strings', done, total, unit: 'bytes' });
    }
  }
  return {
    traceVersion: trc_ver,
    firstEventId: first_string_trace,
    eventIds: num_string_trace,
    sections,
  };
}

export async function listStrings(
  context: TaskContext,
  { search = '', save }: ValueOf<typeof stringsOptions> = {},
): Promise<{ address: number; format: string }[]> {
  const path = context.offers('savedTrace') ? context.need('savedTrace').strings : null;
  const database = path === null ? await readFromCard(context) : loadStrings(path);
  const sections = database.sections.map(({ base, bytes }) => ({
    base,
    text: bytes.toString('latin1'),
  }));
  if (save !== undefined) {
    await writeWhole(save, (file) =>
      file.write(`${JSON.stringify({ format: FORMAT, version: 1, ...database, sections })}\n`),
    );
  }
  return sections
    .flatMap(({ base, text }) =>
      Array.from(text.matchAll(/[^\0]+/g), (found) => ({
        address: base + found.index,
        format: found[0],
      })),
    )
    .filter(({ format }) => format.toLowerCase().includes(search.toLowerCase()));
}
