// The resource dump. The framing is real; the types and payloads are made up, as they are
// private to each firmware.
import { toBytes } from '../../core/bits.js';
import { RegisterStatus } from '../../core/register-framing.js';
import { decode, encode } from '../../core/register-layout.js';
import {
  MENU,
  MenuFlag,
  RESOURCE_DATA_OFFSET,
  SegmentType,
  resourceRegister,
} from '../../core/resource-dump.js';
import { filler } from './cr-memory.js';
import type { CardParts, RegisterHandlers } from './parts.js';

interface Resource {
  readonly type: number;
  readonly name: string;
  readonly index?: string;
  readonly dwords: number;
  readonly refersTo?: number;
}

const RESOURCES: Resource[] = [
  { type: 0x1000, name: 'SIM_QP', index: 'QPN', dwords: 64, refersTo: 0x1001 },
  // It refers back, as a queue and its completion queue may.
  { type: 0x1001, name: 'SIM_CQ', index: 'CQN', dwords: 16, refersTo: 0x1000 },
  { type: 0x1002, name: 'SIM_HEALTH', dwords: 900 },
  { type: 0x1010, name: 'QUERY_FT_ALL', dwords: 16 },
  { type: 0x1011, name: 'QUERY_FG_ALL', dwords: 32 },
  { type: 0x1012, name: 'QUERY_FTE_ALL', dwords: 128 },
];
const MOST_OBJECTS = 256;
const INLINE_BYTES = { adapter: 208, other: 152 };

const text = (words: string, bytes: number): Buffer => Buffer.concat([Buffer.from(words)], bytes);

function segment(type: number, dwords: number[], ...rest: Buffer[]): Buffer {
  const body = Buffer.concat([toBytes(dwords), ...rest]);
  return Buffer.concat([toBytes([(((body.length / 4 + 1) << 16) | type) >>> 0]), body]);
}

function menu(): Buffer {
  const records = RESOURCES.flatMap(({ type, name, index }) => [
    toBytes([type | (index ? (1 << MenuFlag.index) | (1 << MenuFlag.needsIndex) : 0)]),
    ...[name, index ?? 'N/A', 'N/A'].map((each) => text(each, MENU.nameBytes)),
  ]);
  return segment(SegmentType.menu, [RESOURCES.length], ...records);
}

function contents(type: number, index: number): Buffer[] {
  if (type === SegmentType.menu) return [menu()];
  const resource = RESOURCES.find((each) => each.type === type);
  if (!resource || index >= MOST_OBJECTS) {
    return [
      segment(
        SegmentType.error,
        [resource ? 2 : 1, 0, 0],
        text(resource ? 'no such object' : 'no such segment', 32),
      ),
    ];
  }
  const payload = Array.from({ length: resource.dwords }, (_, at) =>
    filler(index * 0x1000 + at, type),
  );
  const { refersTo } = resource;
  const references =
    refersTo === undefined ? [] : [segment(SegmentType.reference, [refersTo, index, 0, 0])];
  return [segment(type, [0, index, 0, ...payload]), ...references];
}

export function resourceHandlers({ spec, board }: CardParts): RegisterHandlers {
  if (spec.faults.has('no-resource-dump') || spec.chip.image === 'FS3') return new Map();
  const register = resourceRegister(spec.chip);
  const room = spec.chip.kind === 'adapter' ? INLINE_BYTES.adapter : INLINE_BYTES.other;
  const [major, minor, subMinor] = board.version;

  function get(data: Buffer): number {
    const {
      segment_type,
      index1,
      index2,
      seq_num,
      inline_dump,
      device_opaque_lo: offset,
    } = decode(register, data);
    if (inline_dump !== 1) return RegisterStatus.badParameter;
    const whole = Buffer.concat([
      segment(SegmentType.info, [0, board.hardwareId, (major << 24) | (minor << 16) | subMinor]),
      segment(SegmentType.command, [
        (segment_type << 16) >>> 0,
        index1,
        index2,
        data.readUInt32BE(0x10),
      ]),
      ...contents(segment_type, index1),
      segment(SegmentType.end, []),
    ]);
    const part = whole.subarray(offset, offset + room);
    const next = offset + part.length;
    const progress = {
      seq_num: (seq_num + 1) % 16,
      more_dump: Number(next < whole.length),
      size: part.length,
      device_opaque_lo: next,
    };
    encode(register, progress, data).fill(0, RESOURCE_DATA_OFFSET).set(part, RESOURCE_DATA_OFFSET);
    return RegisterStatus.ok;
  }
  return new Map([[register.id, { leastBytes: RESOURCE_DATA_OFFSET + room, get }]]);
}
