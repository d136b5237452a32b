// The options that streams and captures share, whatever their source.
import {
  type ValueOf,
  type ValueType,
  numberIn,
  sizeIn,
  taskOptions,
  types,
} from '../contract/index.js';
import { classesType, levelType } from './firmware/mask.js';

export const PRESETS = ['ports', 'errors', 'pcie', 'temperature', 'commands'] as const;
export const MODES = ['FIFO', 'MEM'] as const;
export const MOST_BEFORE = 100_000;
export const MOST_SOURCES = 1024;
export const positive = types.integer(1, Number.MAX_SAFE_INTEGER);
const limit = types.size(1, Number.MAX_SAFE_INTEGER);

export const GATE = {
  filter: {
    type: types.text,
    summary:
      'Keep events whose message or source matches this pattern; with a leading !, the others.',
  },
  start: {
    type: types.text,
    summary: "Begin at this trigger: '/PATTERN/', 'SOURCE > NUMBER' or 'SOURCE changes'.",
  },
  stop: { type: types.text, summary: 'End at this trigger.' },
  before: {
    type: types.size(0, MOST_BEFORE),
    summary: 'How many events to keep from before the start trigger.',
  },
  timeout: { type: types.seconds, summary: 'Wait no longer for the start trigger.' },
  count: { type: limit, summary: 'End after so many messages and samples.' },
  seconds: { type: types.seconds, summary: 'End so long after the start.' },
};

export const SAMPLER = {
  sources: {
    type: types.either(types.list(types.text, MOST_SOURCES), types.record(types.text)),
    summary:
      "What to sample, such as 'temperature', '0x1000.4:2' or 'MPCNT.rx_errors'. Keys name them.",
  },
  preset: { type: types.oneOf(PRESETS), summary: 'A ready set of sources.' },
  config: {
    type: types.inputPath,
    summary: 'A TOML file of sources, period and triggers. Options given here win.',
  },
  period: { type: types.seconds, summary: 'Seconds between samples.' },
  cards: { type: types.list(types.device, 64), summary: 'Further cards, on the same time line.' },
};

export const FIRMWARE = {
  mask: {
    type: classesType,
    summary: 'The classes to switch on meanwhile, by name or as a number.',
  },
  level: { type: levelType, summary: 'The lowest level to emit meanwhile.' },
  irisc: { type: types.text, summary: 'Only messages of this source, such as event id 0xb0.' },
  idle: { type: types.seconds, summary: 'End after so long a silence.' },
};

const MIB = 1 << 20;
const mib: ValueType<number> = {
  ...types.size(1, 1024),
  convert(given): unknown {
    if (typeof given !== 'string') return given;
    const bytes = sizeIn(given);
    // A bare number is MiB already, and '16M' is 16 of them.
    return numberIn(given) ?? (bytes !== undefined && bytes % MIB === 0 ? bytes / MIB : given);
  },
};
export const CAPTURE = {
  background: {
    type: types.flag,
    summary: 'Return at once. dev.trace.wait and dev.trace.stop take the id.',
  },
  mode: {
    type: types.oneOf(MODES),
    summary: 'FIFO streams to the file. MEM keeps a ring, and writes it at the end.',
  },
  ringMib: { type: mib, summary: 'The size of that ring; 16 unless given.' },
  bytes: { type: limit, summary: 'End once the events take so many bytes.' },
  rotateBytes: {
    type: types.size(4096, Number.MAX_SAFE_INTEGER),
    summary: 'Go on in a new file after so many.',
  },
  keep: { type: positive, summary: 'Remove all but so many of those files.' },
  dump: {
    type: types.outputPath,
    summary: 'Take a snapshot into this file when the trigger fires.',
  },
};

export const traceOptions = taskOptions({ ...FIRMWARE, ...GATE, ...SAMPLER });
export const traceCaptureOptions = taskOptions({ ...FIRMWARE, ...GATE, ...SAMPLER, ...CAPTURE });
export const samplerOptions = taskOptions({ ...SAMPLER, ...GATE });
export const samplerCaptureOptions = taskOptions({ ...SAMPLER, ...GATE, ...CAPTURE });

export type TraceOptions = ValueOf<typeof traceOptions>;
export type CaptureOptions = ValueOf<typeof traceCaptureOptions>;
export type GateOptions = Pick<TraceOptions, keyof typeof GATE>;
