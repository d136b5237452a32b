import {
  type Command,
  type CommandHost,
  type Flags,
  MftshError,
  SNAPSHOT_EXTENSION,
  type View,
  delay,
  deviceName,
  hex,
  optionalNumber,
  optionalTime,
  parseChoice,
  parseCommandLine,
  parseNumber,
  refuseExtra,
  refuseFlags,
  toDwords,
  unusedName,
  usageError,
} from '../contract/index.js';
import { showDifference } from './diff.js';
import type { Segment } from './resource.js';
import type { MenuRecord } from './segments.js';
import { MODES } from './snapshot.js';

const SPECS = {
  device: 'd|device=',
  file: 'o|file=',
  mode: 'm|mode=',
  list: 'list=',
  repeat: 'repeat=',
  interval: 'interval=',
  rest: 'rest=*',
  limit: 'limit=',
  index1: 'index1=',
  index2: 'index2=',
  count1: 'num-of-obj1=',
  count2: 'num-of-obj2=',
  vhca: 'virtual-hca-id=',
  depth: 'depth=',
} as const;
type Action = (host: CommandHost, flags: Flags<typeof SPECS>, operands: string[]) => Promise<void>;

const MOST_REPEATS = 1000;
const DWORDS_PER_ROW = 4;

export const showMenu: View<MenuRecord[]> = (menu, { table, safe }) =>
  table(
    ['type', 'name', 'index1', 'index2', 'takes', 'needs'],
    menu.map(({ type, name, index1, index2, takes, needs }) =>
      [hex(type, 4), name, index1 ?? '-', index2 ?? '-', takes.join(' '), needs.join(' ')].map(
        (cell) => safe(cell),
      ),
    ),
  );

export const showSegments: View<Segment[]> = (segments, { paint, safe }) =>
  segments
    .flatMap(({ type, name, index1, index2, depth, text, data }) => {
      const words = Array.from(
        toDwords(data),
        (word, at) => hex(word, 8) + ((at + 1) % DWORDS_PER_ROW === 0 ? '\n' : ' '),
      );
      const about =
        text ??
        `index1 ${hex(index1 ?? 0)}, index2 ${hex(index2 ?? 0)}, ${data.length} bytes${depth > 0 ? ', by reference' : ''}`;
      return [
        `${paint.bold(safe(name ?? 'segment'))} ${hex(type, 4)}: ${safe(about)}`,
        words.join('').trimEnd(),
      ].filter(Boolean);
    })
    .join('\n');

const snapshot: Action = async (host, flags, operands) => {
  refuseExtra(operands);
  const mode = parseChoice(flags.mode ?? 'fast', 'mode', MODES);
  const repeats = optionalNumber(flags.repeat, 'count') ?? 1;
  const seconds = optionalTime(flags.interval, 'interval') ?? 1;
  if (repeats < 1 || repeats > MOST_REPEATS)
    throw usageError(`--repeat takes 1 to ${MOST_REPEATS}`);
  if (flags.file?.endsWith('.udmp'))
    host.warn(`${flags.file} will be in mftsh's own format: the vendor's is unpublished`);
  const { dump } = host.open(deviceName(flags.device, host));
  for (let number = 1; number <= repeats; number++) {
    if (number > 1) await delay(seconds * 1000);
    const named = repeats === 1 ? flags.file : flags.file?.replace(/(\.[^./]*)?$/, `-${number}$1`);
    const result = await dump.snapshot(named ?? unusedName('mlxdump', SNAPSHOT_EXTENSION), {
      mode,
      list: flags.list,
    });
    const { file, dwords, registers, failures } = result;
    const outcome =
      failures.length === 0 ? 'was generated successfully' : 'holds what could be read';
    const lines = [
      `-I- Dumped ${dwords} dwords of crspace and ${registers} registers`,
      ...failures.map(({ part, message }) => `-W- ${part}: ${message}`),
    ];
    host.emit(result, [...lines, `-I- Dump file "${file}" ${outcome}`].join('\n'));
    const [first] = failures;
    if (first)
      throw new MftshError(
        first.code as MftshError['code'],
        `${file} is incomplete: ${first.message}`,
      );
  }
};

const diff: Action = async (host, flags, [earlier, later, ...extra]) => {
  refuseExtra(extra);
  if (earlier === undefined) throw usageError('diff needs a dump');
  if (later !== undefined) refuseFlags(flags, ['device'], 'goes with one dump, not two');
  const { dump } =
    later === undefined
      ? host.open(deviceName(flags.device, host))
      : host.openWith('openDump', later);
  host.show(
    await dump.diff(earlier, { rest: flags.rest, limit: optionalNumber(flags.limit, 'limit') }),
    showDifference,
  );
};

const resource: Action = async (host, flags, [segment, ...extra]) => {
  refuseExtra(extra);
  const { dump } = host.open(deviceName(flags.device, host));
  if (segment === undefined) {
    host.show(await dump.menu(), showMenu);
    return;
  }
  const count = (text?: string): 'all' | 'active' | number | undefined =>
    text === 'all' || text === 'active' ? text : optionalNumber(text, 'count');
  const [index1, index2, vhca, depth] = (['index1', 'index2', 'vhca', 'depth'] as const).map(
    (key) => optionalNumber(flags[key], key),
  );
  const wanted = /^\d/.test(segment) ? parseNumber(segment, 'segment') : segment;
  host.show(
    await dump.resource(wanted, {
      index1,
      index2,
      vhca,
      depth,
      count1: count(flags.count1),
      count2: count(flags.count2),
    }),
    showSegments,
  );
};

const ACTIONS: Record<string, [run: Action, flags: string[]]> = {
  snapshot: [snapshot, ['file', 'mode', 'list', 'repeat', 'interval']],
  diff: [diff, ['rest', 'limit']],
  resource: [resource, ['index1', 'index2', 'count1', 'count2', 'vhca', 'depth']],
};

export const mlxdumpCommand: Command = {
  name: 'mlxdump',
  summary: "Takes and compares snapshots, in mftsh's own format, and reads resource dumps.",
  usage: `-d DEVICE snapshot [-m fast|normal|full] [-o FILE] [--list FILE]
                             [--repeat N] [--interval SECONDS]
  mlxdump diff EARLIER LATER [--rest FILE]... [--limit N]
  mlxdump -d DEVICE diff EARLIER
  mlxdump -d DEVICE resource [SEGMENT] [--index1 N] [--index2 N] [--depth N]
                             [--num-of-obj1 N] [--num-of-obj2 N] [--virtual-hca-id N]

A snapshot, or the text of mstdump, opens as a device: mftsh -d FILE.
  -o FILE   mlxdump${SNAPSHOT_EXTENSION} unless given. No file is ever replaced.
  --rest    a dump taken while nothing was done; what differs there is left out
  resource  with no SEGMENT, prints the menu`,

  suggest: (words) => (/^-/.test(words.at(-1) ?? '') ? undefined : Object.keys(ACTIONS)),

  async run(args, host): Promise<void> {
    const {
      flags,
      operands: [word, ...operands],
    } = parseCommandLine(args, SPECS);
    if (word === undefined) throw usageError('Missing command: snapshot, diff or resource');
    const [run, own] = ACTIONS[parseChoice(word, 'command', Object.keys(ACTIONS))] ?? [];
    refuseFlags(
      flags,
      Object.keys(SPECS).filter((flag) => flag !== 'device' && !own?.includes(flag)),
      `does not go with ${word}`,
    );
    await run?.(host, flags, operands);
  },
};
