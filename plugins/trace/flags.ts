// The flags that itrace and mlxtrace share.
import {
  type CommandHost,
  type Device,
  type Flags,
  deviceName,
  optionalDecimal,
  optionalNumber,
  optionalSize,
  optionalTime,
  parseChoice,
  usageError,
} from '../contract/index.js';
import { FORMAT_NAMES } from './export/export.js';
import { type CaptureOptions, type GateOptions, PRESETS, type TraceOptions } from './options.js';

export const SHARED_SPECS = {
  device: 'd|device=*',
  filter: 'filter=',
  start: 'start=',
  stop: 'stop=',
  before: 'before=',
  timeout: 'timeout=',
  count: 'count=',
  seconds: 'seconds=',
  config: 'c|config|cfg=',
  source: 'source=*',
  preset: 'preset=',
  period: 'period=',
  output: 'o|output=',
  'max-size': 'max-size=',
  rotate: 'rotate=',
  keep: 'keep=',
  'trigger-dump': 'trigger-dump=',
  view: 'view',
  export: 'export=',
  format: 'format=',
  mhz: 'mhz=',
} as const;
type Shared = Flags<typeof SHARED_SPECS>;

export const CAPTURE_FLAGS = ['max-size', 'rotate', 'keep', 'trigger-dump'];
export const EXPORT_FLAGS = ['export', 'format', 'mhz'];

export const SHARED_USAGE = `Both live and saved:
  --filter PATTERN       keep what matches; with a leading !, the rest
  --start, --stop WHEN   a trigger: /PATTERN/, 'SOURCE > NUMBER' or 'SOURCE changes'
  --before N             events to keep from before the start
  --timeout TIME         wait no longer for the start
  --seconds TIME, --count N
  --view                 open the viewer
Live:
  -d DEVICE              repeat it for several cards on one time line
  -c FILE                sample what this TOML file names
  --source SPEC          sample temperature, ADDRESS.BIT:WIDTH, portN.COUNTER or REG[INDEX=N].FIELD
  --preset NAME          ${PRESETS.join(', ')}
  --period TIME          such as 10us
  -o FILE                capture into a new file
  --max-size SIZE, --rotate SIZE, --keep N     a size is bytes, or ends in K, M or G
  --trigger-dump FILE    take a snapshot when the trigger fires
Saved:
  --export FILE          as ${FORMAT_NAMES.join(', ')}: by its extension, or --format
  --mhz N                the device's clock, for a trace without host times`;

function time(text: string | undefined): number | undefined {
  const seconds = optionalTime(text, 'time');
  if (seconds === 0) throw usageError(`Bad time: ${text ?? ''}`);
  return seconds;
}

export function gateOptions({
  filter,
  start,
  stop,
  before,
  timeout,
  count,
  seconds,
}: Shared): GateOptions {
  return {
    filter,
    start,
    stop,
    before: optionalNumber(before, 'count'),
    timeout: time(timeout),
    count: optionalNumber(count, 'count'),
    seconds: time(seconds),
  };
}

export function openCards(
  host: CommandHost,
  flags: Shared,
): { device: Device; options: TraceOptions } {
  const { config, source: sources, preset, period } = flags;
  const options = {
    ...gateOptions(flags),
    config,
    sources,
    period: time(period),
    preset: preset === undefined ? undefined : parseChoice(preset, 'preset', PRESETS),
  };
  const [first, ...others] = flags.device ?? [];
  return {
    device: host.open(deviceName(first, host)),
    options: { ...options, cards: others.map((name) => host.open(name)) },
  };
}

export function captureOptions(flags: Shared): CaptureOptions {
  return {
    bytes: optionalSize(flags['max-size'], 'size'),
    rotateBytes: optionalSize(flags.rotate, 'size'),
    keep: optionalNumber(flags.keep, 'count'),
    dump: flags['trigger-dump'],
  };
}

/** Does what --export or --view asks of a saved trace, and returns whether either did. */
export async function exportOrView(
  host: CommandHost,
  { name, trace }: Device,
  flags: Shared,
  options: GateOptions,
): Promise<boolean> {
  if (flags.export !== undefined) {
    const format =
      flags.format === undefined ? undefined : parseChoice(flags.format, 'format', FORMAT_NAMES);
    const result = await trace.export(flags.export, {
      ...options,
      format,
      megahertz: optionalDecimal(flags.mhz, 'clock'),
    });
    host.emit(result, `${result.events} events are in ${result.file}`);
  } else if ((flags.format ?? flags.mhz) !== undefined) {
    throw usageError('--format and --mhz go with --export');
  } else if (flags.view) {
    await host.viewTrace({
      title: name,
      saved: true,
      open: (signal) => trace.batches({ ...options, signal }),
    });
  }
  return flags.export !== undefined || flags.view === true;
}
