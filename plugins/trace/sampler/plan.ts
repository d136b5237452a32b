// What to sample, from the options and a config file. docs/tracing.md gives the file's keys.
import * as v from 'valibot';
import { MftshError, hasCode, readToml, timeIn } from '../../contract/index.js';
import { parseCondition } from '../conditions.js';
import {
  type GateOptions,
  MOST_BEFORE,
  MOST_SOURCES,
  PRESETS,
  type TraceOptions,
} from '../options.js';

export interface Source {
  readonly name: string;
  readonly read: string;
  /** Where it is slower than the rest. */
  readonly period?: number | undefined;
  /** For a FIFO, `read` is its status field. */
  readonly fifo?: { readonly data: number; readonly dwords: number };
}

export interface Plan {
  readonly samples: boolean;
  readonly sources: readonly Source[];
  /** `default` is whichever preset suits the card. */
  readonly preset: (typeof PRESETS)[number] | 'default' | undefined;
  readonly period: number | undefined;
  readonly gate: GateOptions;
}

const SHORTEST_PERIOD = 1e-6;
const LONGEST_PERIOD = 24 * 60 * 60;
const FIRMWARE_TRIGGER_PERIOD = 0.1;

const NO_TIME = 'it must be a time, such as 0.5 or "10ms"';
const duration = v.pipe(
  v.union(
    [
      v.number(),
      v.pipe(
        v.string(),
        v.transform((text) => timeIn(text) ?? NaN),
      ),
    ],
    NO_TIME,
  ),
  v.check((value) => value > 0 && value < Infinity, NO_TIME),
);
const whole = (least: number, most: number): v.GenericSchema<number> =>
  v.pipe(v.number(), v.integer(), v.minValue(least), v.maxValue(most));
const address = v.pipe(
  v.union([v.number(), v.pipe(v.string(), v.transform(Number))]),
  v.number(),
  v.minValue(0),
  v.maxValue(0xfffffffc),
  v.multipleOf(4),
);
const SourceTable = v.strictObject({
  read: v.optional(v.string()),
  status: v.optional(v.string()),
  data: v.optional(address),
  dwords: v.optional(whole(1, 64)),
  period: v.optional(duration),
});
const Config = v.strictObject({
  period: v.optional(duration),
  preset: v.optional(v.picklist(PRESETS)),
  filter: v.optional(v.string()),
  start: v.optional(v.string()),
  stop: v.optional(v.string()),
  before: v.optional(whole(0, MOST_BEFORE)),
  timeout: v.optional(duration),
  count: v.optional(whole(1, Number.MAX_SAFE_INTEGER)),
  seconds: v.optional(duration),
  sources: v.optional(
    v.record(
      v.string(),
      v.pipe(
        v.unknown(),
        v.transform((given) => (typeof given === 'string' ? { read: given } : given)),
        SourceTable,
      ),
    ),
  ),
});

function readConfig(path: string): v.InferOutput<typeof Config> {
  try {
    return readToml(path, 'the config', Config);
  } catch (error) {
    if (
      !/\.cfg$/i.test(path) ||
      !hasCode(error, 'bad-file') ||
      error.message.startsWith('cannot read')
    )
      throw error;
    throw new MftshError(
      'no-public-mechanism',
      `${path} is not our TOML, and the vendor's .cfg format is unpublished (${error.message})`,
      {
        hint: 'Leave it out to use a preset, or write a config as docs/tracing.md shows.',
      },
    );
  }
}

function sourceOf(
  name: string,
  { read, status, data, dwords, period }: v.InferOutput<typeof SourceTable>,
): Source {
  if (read !== undefined && (status ?? data ?? dwords) === undefined) return { name, read, period };
  if (read === undefined && status !== undefined && data !== undefined)
    return { name, read: status, period, fifo: { data, dwords: dwords ?? 1 } };
  throw new MftshError(
    'bad-file',
    `source ${name} needs either "read", or for a FIFO "status" and "data"`,
  );
}

export function planOf(options: TraceOptions, mustSample: boolean): Plan {
  const { sources: ofFile = {}, ...config } =
    options.config === undefined ? {} : readConfig(options.config);
  const { period = config.period, preset = config.preset, sources: given = [] } = options;
  const keys = ['filter', 'start', 'stop', 'before', 'timeout', 'count', 'seconds'] as const;
  const gate: GateOptions = Object.fromEntries(
    keys.map((key) => [key, options[key] ?? config[key]]),
  );
  const named = Object.entries(given as Record<string, string>).map(([name, read]) => ({
    name: Array.isArray(given) ? read : name,
    read,
  }));
  const chosen: Source[] = [
    ...Object.entries(ofFile).map(([name, table]) => sourceOf(name, table)),
    ...named,
  ];
  const sources = new Map(chosen.map((source) => [source.name, source]));
  for (const text of [gate.start, gate.stop]) {
    const name = text === undefined ? null : parseCondition(text).source;
    // Asking firmware is slow, and must not drag a fast period down.
    if (name !== null && !sources.has(name))
      sources.set(name, {
        name,
        read: name,
        period: /^\d/.test(name) ? undefined : FIRMWARE_TRIGGER_PERIOD,
      });
  }
  if (sources.size > MOST_SOURCES)
    throw new MftshError('bad-argument', `at most ${MOST_SOURCES} sources can be sampled`);
  if ((period ?? 1) < SHORTEST_PERIOD)
    throw new MftshError('bad-argument', 'the shortest period is 1 µs');
  if ((period ?? 1) > LONGEST_PERIOD)
    throw new MftshError('bad-argument', 'the longest period is a day');
  const fallback = mustSample && chosen.length === 0 ? 'default' : undefined;
  return {
    samples: sources.size > 0 || (preset ?? fallback) !== undefined,
    sources: [...sources.values()],
    preset: preset ?? fallback,
    period,
    gate,
  };
}
