import {
  type Chip,
  type Command,
  type Methods,
  type Plugin,
  type Support,
  type Target,
  deviceName,
  parseCommandLine,
  parseNumber,
  refuseExtra,
  task,
  types,
  usageError,
} from '../contract/index.js';
import { listGroups, listOptions } from './list.js';
import { savedTable } from './tables.js';
import { listingView } from './view.js';

const operations = {
  list: task({
    summary:
      'Walks the multicast table of a ConnectX-3, or lists the flow-table segments of a later card.',
    details: 'On a ConnectX-3 it needs the experimental permission: no source confirms that route.',
    parameters: [listOptions],
    returns:
      '{ mode: string | null; entryBytes: number | null; hashEntries: number | null; entries: number | null; ' +
      'groups: { bucket: number; index: number; hops: number; next: number; protocol: string; gid: string; ' +
      'port: number | null; mac: string | null; unicast: boolean | null; members: number; qps: number[]; loopbackBlocked: number[] }[]; ' +
      'duplicates: { gid: string; protocol: string; count: number }[]; problems: string[]; ' +
      'segments: { name: string; type: number; bytes: number | null }[] }',
    permission: null,
    example: 'dev.mcg.list()',
    view: 'multicastTable',
    run: listGroups,
  }),
};

declare module '../contract/device.js' {
  interface Device {
    readonly mcg: Methods<typeof operations>;
  }
}

function parseSizes(
  text: string | undefined,
): Partial<Record<'entryBytes' | 'hashEntries' | 'entries', number | undefined>> {
  const sizes = text
    ?.replace(/^\s*\(|\)\s*$/g, '')
    .split(',')
    .map((each) => parseNumber(each.trim(), 'size'));
  if (sizes && sizes.length !== 3)
    throw usageError('-p takes "(ENTRY_BYTES, HASH_ENTRIES, TABLE_ENTRIES)"');
  const [entryBytes, hashEntries, entries] = sizes ?? [];
  return { entryBytes, hashEntries, entries };
}

const command: Command = {
  name: 'mlxmcg',
  summary: 'Prints the multicast groups of a card.',
  usage: `-d DEVICE | -f FILE  [-q] [-c] [-a] [-p SIZES] [--save FILE]

On a ConnectX-3 it needs --allow experimental. On a later card it lists the flow-table segments.
  -f FILE   read a table that --save wrote. The vendor's file format is unpublished.
  -p SIZES  "(ENTRY_BYTES, HASH_ENTRIES, TABLE_ENTRIES)", in place of those that the card reports
  -q        leave out the line of sizes
  -c        show each entry's hops from the head of its chain
  -a        also show entries that are linked but have no members`,

  async run(args, host): Promise<void> {
    const specs = {
      device: 'd|dev=',
      file: 'f|file=',
      sizes: 'p|params=',
      quiet: 'q|quiet',
      hops: 'c|hopcount',
      all: 'a|advanced',
      save: 'save=',
    } as const;
    const { flags, operands } = parseCommandLine(args, specs);
    refuseExtra(operands);
    if (flags.file !== undefined && flags.device !== undefined)
      throw usageError('Give either -d or -f');
    const options = { all: flags.all, save: flags.save, ...parseSizes(flags.sizes) };
    const { mcg } =
      flags.file === undefined
        ? host.open(deviceName(flags.device, host))
        : host.openWith('openMulticastTable', flags.file);
    host.show(await mcg.list(options), listingView(flags));
  },
};

function openTable(path: string): Target {
  savedTable(path);
  return {
    name: path,
    access: 'file',
    identity: null,
    pciAddress: null,
    capabilities: { savedMulticast: { path } },
    close: () => undefined,
  };
}

function support({ commands, kind, image }: Chip): Support {
  if (commands === 'toolsHcr') return 'experimental';
  return kind === 'adapter' && image !== 'FS2' ? 'public' : 'none';
}

export const mlxmcgPlugin: Plugin = {
  name: 'mlxmcg',
  objects: { mcg: { summary: 'Multicast groups.', operations, support } },
  openers: {
    openMulticastTable: {
      summary: 'Opens a saved multicast table as a device, for dev.mcg.list.',
      parameters: [{ name: 'file', summary: 'What mlxmcg --save wrote.', type: types.inputPath }],
      example: "openMulticastTable('table.json').mcg.list()",
      open: openTable,
    },
  },
  views: { multicastTable: listingView({}) },
  commands: [command],
};
