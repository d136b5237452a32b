import {
  type Command,
  type CommandHost,
  type Flags,
  type TraceEvent,
  type ViewKit,
  hex,
  optionalNumber,
  parseChoice,
  parseCommandLine,
  refuseExtra,
  refuseFlags,
  unusedName,
  writeWhole,
} from '../contract/index.js';
import { EXTENSION } from './capture/format.js';
import {
  CAPTURE_FLAGS,
  EXPORT_FLAGS,
  SHARED_SPECS,
  SHARED_USAGE,
  captureOptions,
  exportOrView,
  gateOptions,
  openCards,
} from './flags.js';
import { MODES } from './options.js';
import { PLAIN, messageText, showCapture } from './view.js';

const PARSE_SPECS = {
  input: 'i|input=*',
  print_ts: 'print_ts',
  real_ts: 'r|real_ts',
  print_raw: 'print_raw',
  ts_format: 'ts_format=',
  print_delta: 'print_delta',
  print_file: 'f|print_file=',
} as const;
const SPECS = {
  ...SHARED_SPECS,
  ...PARSE_SPECS,
  parse: 'p|parse',
  mode: 'm|mode=',
  size: 's|buf_size=',
} as const;
type Given = Flags<typeof SPECS>;

const DEFAULT_STEM = 'mlxtrace';

async function capture(host: CommandHost, flags: Given): Promise<void> {
  refuseFlags(flags, [...Object.keys(PARSE_SPECS), ...EXPORT_FLAGS], 'goes with -p');
  const mode = parseChoice(flags.mode ?? 'FIFO', 'mode', MODES);
  const mib = optionalNumber(flags.size, 'size');
  const limits = captureOptions(flags);
  const { device, options } = openCards(host, flags);
  if (flags.view) {
    refuseFlags(flags, ['output', 'mode', 'size', ...CAPTURE_FLAGS], 'does not go with --view');
    await host.viewTrace({
      title: device.name,
      saved: false,
      open: (signal) => device.hwtrace.batches({ ...options, signal }),
    });
    return;
  }
  const file = flags.output ?? unusedName(DEFAULT_STEM, EXTENSION);
  if (/\.trc$/i.test(file))
    host.warn(`${file} will be in mftsh's own format: the vendor's is unpublished`);
  const sized =
    mode === 'MEM' ? { ringMib: mib } : { bytes: limits.bytes ?? (mib && mib * 2 ** 20) };
  if (host.onTerminal) host.heading(`Sampling into ${file}. Ctrl-C stops.`);
  host.show(
    await device.hwtrace.capture(file, { ...options, ...limits, ...sized, mode }),
    showCapture,
  );
}

/** `originSeconds` is the monotonic clock when the capture `started`. */
function lineMaker(
  flags: Given,
  started: string | null,
  originSeconds: number | null,
): (event: TraceEvent, styles: Pick<ViewKit, 'safe' | 'paint'>) => string {
  const isShort =
    parseChoice(flags.ts_format ?? 'short', 'time format', ['short', 'normal']) === 'short';
  const showsTime = flags.print_ts ?? flags.real_ts ?? flags.ts_format;
  const zero = flags.real_ts && started !== null ? Date.parse(started) / 1000 : 0;
  let [origin, previous] = [originSeconds, NaN];

  function clockText(seconds: number): string {
    if (isShort || seconds < 0) return seconds.toFixed(6);
    const [whole = '', fraction = ''] = seconds.toFixed(6).split('.');
    const date = new Date(Number(whole) * 1000).toISOString();
    return zero > 0
      ? `${date.slice(0, 19)}.${fraction}Z`
      : `${String(Math.floor(Number(whole) / 3600)).padStart(2, '0')}${date.slice(13, 19)}.${fraction}`;
  }

  return (event, styles) => {
    const { time, value, kind, source, pciAddress } = event;
    const delta = time === null || Number.isNaN(previous) ? 0 : time - previous;
    previous = time ?? previous;
    const stamps = [
      showsTime ? (time === null ? '-' : clockText(zero + time - (origin ??= time))) : [],
      flags.print_delta ? `${delta < 0 ? '' : '+'}${delta.toFixed(6)}` : [],
      pciAddress === null ? [] : styles.safe(pciAddress),
    ].flat();
    const isWhole = value !== null && value >= 0 && Number.isInteger(Number(value));
    const raw =
      flags.print_raw && kind === 'sample' ? [`[${isWhole ? hex(value) : String(value)}]`] : [];
    return [
      ...stamps.map((stamp) => styles.paint.dim(stamp)),
      styles.paint.cyan(styles.safe(source)),
      messageText(event, styles),
      ...raw,
    ].join(' ');
  };
}

async function parse(host: CommandHost, flags: Given): Promise<void> {
  refuseFlags(
    flags,
    ['device', 'config', 'source', 'preset', 'period', 'output', 'mode', 'size', ...CAPTURE_FLAGS],
    'does not go with -p',
  );
  const device = host.openWith('openTrace', flags.input ?? DEFAULT_STEM + EXTENSION);
  const options = gateOptions(flags);
  if (await exportOrView(host, device, flags, options)) return;
  const timed = device.trace.about().find(({ started }) => started !== null);
  const line = lineMaker(flags, timed?.started ?? null, timed?.originSeconds ?? null);
  if (flags.print_file === undefined) {
    for await (const events of device.trace.batches(options))
      for (const event of events) host.show(event, line);
    return;
  }
  await writeWhole(flags.print_file, async (file) => {
    for await (const events of device.trace.batches(options))
      file.write(events.map((event) => `${line(event, PLAIN)}\n`).join(''));
  });
}

export const mlxtraceCommand: Command = {
  name: 'mlxtrace',
  summary:
    "Samples registers and counters. It is not the vendor's event tracer, which is unpublished.",
  usage: `-d DEVICE [-c FILE] [-m FIFO|MEM] [-s MIB] [-o FILE]
  mlxtrace -p [-i FILE]... [--print_ts] [-r] [--ts_format short|normal] [--print_delta]
              [--print_raw] [-f FILE]

With no sources it samples the ports and the temperature, or on a ConnectX-3 the tools HCR.
It runs until Ctrl-C or a limit. The vendor's .cfg and .trc files cannot be read.
  -m FIFO                stream to the file (the default); -s limits its size
  -m MEM                 keep a ring of -s MiB, 16 unless given, and write it at the end
  -o, -i FILE            ${DEFAULT_STEM}${EXTENSION} unless given. No file is ever replaced.
  --print_ts             show the time since the start; -r shows the wall clock instead
  --ts_format            short is seconds; normal has hours and minutes
  --print_raw            show each value in hex too
  -f FILE                print into a new file
${SHARED_USAGE}`,

  async run(args, host): Promise<void> {
    const { flags, operands } = parseCommandLine(args, SPECS);
    refuseExtra(operands);
    await (flags.parse ? parse(host, flags) : capture(host, flags));
  },
};
