import {
  type Command,
  type CommandHost,
  type Device,
  type Flags,
  type TraceEvent,
  type View,
  type ViewKit,
  deviceName,
  hex,
  parseChoice,
  parseCommandLine,
  parseNumber,
  refuseExtra,
  refuseFlags,
  toDwords,
  usageError,
} from '../contract/index.js';
import { readRingBytes } from './files/ring.js';
import { type Classes, LEVELS, type Level, classNamesIn } from './firmware/mask.js';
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
import type { TraceOptions } from './options.js';
import { messageText, showCapture } from './view.js';

const SPECS = {
  ...SHARED_SPECS,
  mask: 'm|mask=',
  level: 'l|level=',
  wait: 'w|wait',
  nomap: 'nomap',
  still: 'no-propel',
  colour: 'color|colour',
  dump: 'dump',
  from: 'from=*',
  strings: 'strings=',
  'save-strings': 'save-strings=',
  'search-strings': 'search-strings=',
} as const;
type Given = Flags<typeof SPECS>;

const SILENCE_SECONDS = 0.5;
const LIVE_FLAGS = ['device', 'mask', 'level', 'wait', 'config', 'source', 'preset', 'period'];

const classesOf = (text: string): Classes =>
  /^\d/.test(text) ? parseNumber(text, 'mask') : classNamesIn(text);
const levelOf = (text: string): Level =>
  /^\d/.test(text) ? parseNumber(text, 'level') : parseChoice(text, 'level', LEVELS);
const digits = (value: number | bigint): string => hex(value, 8).slice(2);

/** The vendor's line. Where the source has no sequence number, the events are counted. */
function vendorLine(event: TraceEvent, sequence: number, namesCard: boolean, kit: ViewKit): string {
  const { kind, value, timestamp, source, pciAddress } = event;
  const card = namesCard && pciAddress !== null ? `${kit.safe(pciAddress)} ` : '';
  const numbers = `(${digits(kind === 'message' ? (value ?? sequence) : sequence)} ${digits(timestamp ?? 0)})`;
  return `${card}${kit.paint.dim(numbers)} ${kit.paint.cyan(`${kit.safe(source)}:`)} ${messageText(event, kit)}`;
}

/** The fields of the tracepoint, as the driver gave them. */
const rawLine: View<TraceEvent> = (
  { kind, pciAddress, timestamp, lost, source, message },
  { safe },
) =>
  safe(
    kind === 'message'
      ? `${pciAddress ?? ''} [${hex(timestamp ?? 0)}] ${Number(lost)} [${source}] ${message}`.trimStart()
      : `# ${source}: ${message}`,
  );

async function print(
  host: CommandHost,
  { trace, info }: Device,
  flags: Given,
  options: TraceOptions,
): Promise<void> {
  const namesCard = (flags.device ?? flags.from ?? []).length > 1;
  let count = 0;
  const line: View<TraceEvent> = flags.dump
    ? rawLine
    : (event, kit) => vendorLine(event, count, namesCard, kit);
  if (!flags.from) host.hidePager();
  for await (const events of trace.batches(options)) {
    if (count === 0 && info.chip !== null && !flags.dump)
      host.heading(`IRISC Trace Viewer (Mellanox ${info.chip}, mftsh)`);
    for (const event of events) {
      count++;
      host.show(event, line, flags.colour);
    }
  }
  if (count > 0) return;
  const advice = flags.from
    ? 'no event matched'
    : 'no event came. Firmware is nearly silent without -m, and a new mask can take 20 s to show: try -w';
  host.warn(advice);
}

function dumpRing(host: CommandHost, path: string): void {
  const words = toDwords(readRingBytes(path));
  for (let at = 0; at < words.length; at += 4) {
    const values = [...words.subarray(at, at + 4)];
    host.emit({ offset: at * 4, values }, `${digits(at * 4)}: ${values.map(digits).join(' ')}`);
  }
}

/** Does what -o asks, and returns whether it is given. */
async function captured(
  host: CommandHost,
  { trace }: Device,
  flags: Given,
  options: TraceOptions,
): Promise<boolean> {
  if (flags.output === undefined) {
    refuseFlags(flags, CAPTURE_FLAGS, 'goes with -o');
    return false;
  }
  refuseFlags(flags, ['view', 'dump', ...EXPORT_FLAGS], 'does not go with -o');
  if (host.onTerminal) host.heading(`Capturing into ${flags.output}. Ctrl-C stops.`);
  host.show(
    await trace.capture(flags.output, { ...options, ...captureOptions(flags) }),
    showCapture,
  );
  return true;
}

async function fromFiles(
  host: CommandHost,
  flags: Given,
  files: string[],
  irisc: string | undefined,
): Promise<void> {
  refuseFlags(flags, [...LIVE_FLAGS, 'trigger-dump'], 'is for a card, and does not go with --from');
  if (flags.dump && flags.strings !== undefined) {
    for (const path of files) dumpRing(host, path);
    return;
  }
  const device = host.openWith('openTrace', files, { strings: flags.strings });
  const options = { ...gateOptions(flags), irisc };
  if (await captured(host, device, flags, options)) return;
  if (!(await exportOrView(host, device, flags, options)))
    await print(host, device, flags, options);
}

async function fromCard(host: CommandHost, flags: Given, irisc: string | undefined): Promise<void> {
  refuseFlags(flags, [...EXPORT_FLAGS, 'strings'], 'goes with --from');
  const mask = flags.mask === undefined ? undefined : classesOf(flags.mask);
  const level = flags.level === undefined ? undefined : levelOf(flags.level);
  const { device, options: shared } = openCards(host, flags);
  const options = { ...shared, mask, level, irisc };
  if (await captured(host, device, flags, options)) return;
  const waits =
    flags.wait ?? flags.start ?? flags.stop ?? flags.seconds ?? flags.count ?? flags.config;
  if (flags.view)
    await host.viewTrace({
      title: device.name,
      saved: false,
      open: (signal) => device.trace.batches({ ...options, signal }),
    });
  else
    await print(host, device, flags, {
      ...options,
      idle: waits === undefined ? SILENCE_SECONDS : undefined,
    });
}

export const itraceCommand: Command = {
  name: 'itrace',
  aliases: ['fwtrace'],
  summary: "Prints firmware's trace messages, live or from a file.",
  usage: `[IRISC] -d DEVICE [-m MASK] [-l LEVEL] [-w] [--color] [--dump] [-o FILE]
  itrace [IRISC] --from FILE [--strings FILE]
  itrace -d DEVICE --save-strings FILE | --search-strings TEXT

IRISC is all (the default), an event id such as 0xb0, or in a saved trace any source.
  -m MASK                a number, or class names joined by +. It is put back at the end.
  -l LEVEL               ${LEVELS.join(', ')}, or 0 to 3
  -w                     wait for Ctrl-C. Without it, or a limit, 0.5 s of silence ends the trace.
  --dump                 unformatted: the tracepoint's fields, or the dwords of a raw ring
  --nomap, --no-propel   always so: no memory is mapped, and nothing spins
  --from FILE            a capture, tracefs, trace-cmd or itrace text, devlink JSON, or a raw ring
  --strings FILE         the string database of that ring
${SHARED_USAGE}`,

  async run(args, host): Promise<void> {
    const {
      flags,
      operands: [name = 'all', ...extra],
    } = parseCommandLine(args, SPECS);
    refuseExtra(extra);
    const irisc = name.toLowerCase() === 'all' ? undefined : name;
    const { 'save-strings': save, 'search-strings': search, from } = flags;
    if ((save ?? search) === undefined)
      return from ? fromFiles(host, flags, from, irisc) : fromCard(host, flags, irisc);
    if (from || (flags.device?.length ?? 0) > 1) throw usageError('The strings come from one card');
    const found = await host
      .open(deviceName(flags.device?.[0], host))
      .trace.strings({ save, search });
    if (search === undefined)
      host.emit(
        { file: save, strings: found.length },
        `${found.length} strings are in ${save ?? ''}`,
      );
    else
      for (const each of found)
        host.show(each, ({ address, format }, { safe }) => `${hex(address, 8)} ${safe(format)}`);
  },
};
