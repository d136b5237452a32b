// Fetches resource dumps inline, which needs neither the driver nor DMA.
import {
  MftshError,
  OBJECT_COUNTS,
  RESOURCE_DATA_OFFSET,
  RegisterStatus,
  SegmentType,
  type TaskContext,
  type ValueOf,
  decode,
  encode,
  isRefusal,
  hex,
  numberIn,
  resourceRegister,
  taskOptions,
  types,
  withNearest,
} from '../contract/index.js';
import {
  type MenuRecord,
  type Request,
  dwordAt,
  menuRecords,
  referenceOf,
  remarkOf,
  splitSegments,
  typeOf,
} from './segments.js';

export interface Segment {
  readonly type: number;
  /** From the menu, or `error` or `notice`. */
  readonly name: string | null;
  readonly index1: number | null;
  readonly index2: number | null;
  /** How many references led to it. */
  readonly depth: number;
  readonly text: string | null;
  readonly data: Uint8Array;
}

const MAX_DUMP_BYTES = 64 << 20;
const MOST_REPLIES = 1 << 20;
const MOST_REFERENCES = 4096;
const DEFAULT_DEPTH = 4;
const PAYLOAD_OFFSET = 0x10;
const NO_INDEXES = { index1: 0, index2: 0, count1: 0, count2: 0 };

const count = types.either(types.integer(0, 0xfffd), types.oneOf(['all', 'active']));
export const resourceOptions = taskOptions({
  index1: { type: types.dword, summary: 'The first index, such as a QP number.' },
  index2: { type: types.dword, summary: 'The second index.' },
  count1: { type: count, summary: 'How many objects from the first index on.' },
  count2: { type: count, summary: 'How many from the second.' },
  vhca: { type: types.integer(0, 0xffff), summary: 'The virtual HCA to ask about.' },
  depth: { type: types.integer(0, 16), summary: 'How far to follow references; 4 unless given.' },
});

function exchange(context: TaskContext, data: Buffer): Buffer {
  const { chip } = context.identity();
  try {
    return context.need('registers').access({ id: resourceRegister(chip).id, method: 'get', data });
  } catch (cause) {
    if (!isRefusal(cause, RegisterStatus.unsupportedRegister)) throw cause;
    const code = chip.image === 'FS2' ? 'no-public-mechanism' : 'unsupported';
    throw new MftshError(code, `the firmware of ${context.device.name} offers no resource dump`, {
      hint: 'dev.dump.cr() works.',
      cause,
    });
  }
}

async function fetch(context: TaskContext, request: Request, vhca?: number): Promise<Buffer[]> {
  const register = resourceRegister(context.identity().chip);
  const fixed = {
    segment_type: request.type,
    inline_dump: 1,
    vhca_id_valid: Number(vhca !== undefined),
    vhca_id: vhca ?? 0,
  };
  let state = {
    index1: request.index1,
    index2: request.index2,
    num_of_obj1: request.count1,
    num_of_obj2: request.count2,
    seq_num: 0,
    device_opaque_hi: 0,
    device_opaque_lo: 0,
  };
  const parts: Buffer[] = [];
  for (let bytes = 0; bytes <= MAX_DUMP_BYTES && parts.length < MOST_REPLIES;) {
    await context.checkpoint();
    const reply = exchange(context, encode(register, { ...fixed, ...state }));
    const {
      more_dump,
      size,
      index1,
      index2,
      num_of_obj1,
      num_of_obj2,
      seq_num,
      device_opaque_hi,
      device_opaque_lo,
    } = decode(register, reply);
    if (seq_num !== (state.seq_num + 1) % 16 || RESOURCE_DATA_OFFSET + size > reply.length) {
      throw new MftshError(
        'bad-reply',
        `${context.device.name} broke the sequence of a resource dump`,
        { hint: 'Another tool may be taking one too.' },
      );
    }
    parts.push(reply.subarray(RESOURCE_DATA_OFFSET, RESOURCE_DATA_OFFSET + size));
    if (more_dump === 0) return splitSegments(Buffer.concat(parts));
    bytes += size;
    state = {
      index1,
      index2,
      num_of_obj1,
      num_of_obj2,
      seq_num,
      device_opaque_hi,
      device_opaque_lo,
    };
  }
  throw new MftshError('bad-reply', `segment ${hex(request.type)} is over the limit of 64 MiB`);
}

export async function readMenu(context: TaskContext): Promise<MenuRecord[]> {
  const segments = await fetch(context, { type: SegmentType.menu, ...NO_INDEXES });
  return segments.filter((segment) => typeOf(segment) === SegmentType.menu).flatMap(menuRecords);
}

function firstRequest(
  menu: readonly MenuRecord[],
  wanted: string | number,
  options: ValueOf<typeof resourceOptions>,
): Request {
  const wantedType = numberIn(String(wanted));
  const record = menu.find(
    ({ name, type }) => type === wantedType || name.toUpperCase() === String(wanted).toUpperCase(),
  );
  const names = menu.map(({ name }) => name);
  if (!record)
    throw new MftshError('bad-argument', `the menu has no segment ${wanted}`, {
      hint: withNearest(String(wanted), names, `Choose from: ${names.join(', ')}.`),
    });
  for (const key of ['index1', 'index2', 'count1', 'count2'] as const) {
    const isGiven = options[key] !== undefined;
    if (isGiven ? record.takes.includes(key) : !record.needs.includes(key)) continue;
    throw new MftshError('bad-argument', `${record.name} ${isGiven ? 'takes no' : 'needs'} ${key}`);
  }
  const counted = (given: typeof options.count1 = 0): number =>
    typeof given === 'number' ? given : OBJECT_COUNTS[given];
  return {
    type: record.type,
    index1: options.index1 ?? 0,
    index2: options.index2 ?? 0,
    count1: counted(options.count1),
    count2: counted(options.count2),
  };
}

export async function readResource(
  context: TaskContext,
  wanted: string | number,
  options: ValueOf<typeof resourceOptions> = {},
  known?: readonly MenuRecord[],
): Promise<Segment[]> {
  const menu = known ?? (await readMenu(context));
  const first = firstRequest(menu, wanted, options);
  const queue = new Map([[JSON.stringify(first), { request: first, depth: 0 }]]);
  const found: Segment[] = [];
  let bytes = 0;
  // A map's iterator also visits what is added meanwhile, and each request is added once.
  for (const { request, depth } of queue.values()) {
    for (const segment of await fetch(context, request, options.vhca)) {
      const type = typeOf(segment);
      bytes += segment.length;
      if (type === SegmentType.error && depth === 0) {
        throw new MftshError(
          'firmware-refused',
          `${context.device.name} refused segment ${wanted}: ${remarkOf(segment)}`,
        );
      }
      if (type === SegmentType.reference && depth < (options.depth ?? DEFAULT_DEPTH)) {
        const key = JSON.stringify(referenceOf(segment));
        if (!queue.has(key)) queue.set(key, { request: referenceOf(segment), depth: depth + 1 });
      } else if (type === SegmentType.error || type === SegmentType.notice) {
        found.push({
          type,
          name: type === SegmentType.error ? 'error' : 'notice',
          index1: null,
          index2: null,
          depth,
          text: remarkOf(segment),
          data: Buffer.alloc(0),
        });
      } else if (type < SegmentType.notice) {
        const name = menu.find((record) => record.type === type)?.name ?? null;
        found.push({
          type,
          name,
          index1: dwordAt(segment, 8),
          index2: dwordAt(segment, 0x0c),
          depth,
          text: null,
          data: segment.subarray(PAYLOAD_OFFSET),
        });
      }
    }
    if (queue.size > MOST_REFERENCES || bytes > MAX_DUMP_BYTES) {
      throw new MftshError(
        'bad-reply',
        `${wanted} leads to over ${MOST_REFERENCES} references or 64 MiB`,
        { hint: 'Lower the depth.' },
      );
    }
  }
  return found;
}
