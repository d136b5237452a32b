// What `devlink -j health dump show … reporter fw` prints. Source: Linux fw_tracer.c.
import * as v from 'valibot';
import { MftshError, hex, messageOf, readUserText } from '../../contract/index.js';
import { type Entry, entry } from '../entry.js';

const KEY = 'dump fw traces';
const MAX_FILE_BYTES = 64 << 20;
const MAX_DEPTH = 8;
const count = v.pipe(v.number(), v.integer(), v.minValue(0));
const Traces = v.array(
  v.object({
    timestamp: count,
    lost: v.union([v.boolean(), v.number()]),
    event_id: count,
    msg: v.string(),
  }),
);

function find(value: unknown, depth: number): unknown {
  if (typeof value !== 'object' || value === null || depth > MAX_DEPTH) return undefined;
  if (KEY in value) return value[KEY];
  return Object.values(value)
    .map((member) => find(member, depth + 1))
    .find((found) => found !== undefined);
}

export function readDevlink(path: string): Entry[] {
  const text = readUserText(path, 'the trace', MAX_FILE_BYTES);
  try {
    const traces = find(JSON.parse(text), 0);
    if (traces === undefined) throw new Error(`it has no "${KEY}"`);
    return v
      .parse(Traces, traces)
      .map(({ timestamp, lost, event_id, msg }) =>
        entry(
          'message',
          null,
          hex(event_id),
          msg,
          null,
          hex(timestamp),
          null,
          lost ? 'firmware' : null,
        ),
      );
  } catch (cause) {
    throw new MftshError(
      'bad-file',
      `${path} is neither a capture nor a devlink dump: ${messageOf(cause).slice(0, 200)}`,
      { cause },
    );
  }
}
