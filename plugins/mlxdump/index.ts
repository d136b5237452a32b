import {
  type Methods,
  type Plugin,
  type ValueOf,
  call,
  dumpTransport,
  fromFifthGeneration,
  task,
  taskOptions,
  types,
} from '../contract/index.js';
import { mlxdumpCommand, showMenu, showSegments } from './command.js';
import { diffDumps, diffOptions, showDifference } from './diff.js';
import { type Segment, readMenu, readResource, resourceOptions } from './resource.js';
import type { MenuRecord } from './segments.js';
import { snapshotOptions, takeSnapshot } from './snapshot.js';

const FAILURES_TYPE =
  'complete: boolean; failures: { part: string; code: string; message: string }[]';
const noOptions = taskOptions({});

const operations = {
  snapshot: task({
    summary: 'Saves the state of the card in a new file, which openDump opens as a device.',
    details:
      'Raw registers come first. If a part fails, the rest is kept and the failure is recorded.',
    parameters: [
      { name: 'file', summary: 'It must not exist yet.', type: types.outputPath },
      snapshotOptions,
    ],
    returns: `{ file: string; mode: string; dwords: number; registers: number; ${FAILURES_TYPE} }`,
    permission: null,
    example: "dev.dump.snapshot('before.mftsnap', { mode: 'normal' })",
    support: () => 'public',
    run: takeSnapshot,
  }),

  diff: task({
    summary: 'Says what differs between an earlier dump and this card, or this dump.',
    parameters: [
      { name: 'earlier', summary: 'A snapshot, or the text of mstdump.', type: types.inputPath },
      diffOptions,
    ],
    returns:
      '{ changes: { address: number; before: number; after: number; bits: number }[]; changed: number; compared: number; restless: number; onlyBefore: number; onlyAfter: number }',
    permission: null,
    example: "await dev.dump.snapshot('a.mftsnap'); await dev.dump.diff('a.mftsnap')",
    view: 'dumpDifference',
    support: () => 'public',
    run: diffDumps,
  }),

  about: call({
    summary: 'Says how a saved dump was taken, and what failed.',
    parameters: [],
    returns: `{ device: string | null; access: string | null; mode: string | null; taken: string | null; addressList: string | null; ${FAILURES_TYPE} }`,
    permission: null,
    example: "await dev.dump.snapshot('b.mftsnap'); use(openDump('b.mftsnap')); dev.dump.about()",
    support: () => 'public',
    run: (context) => context.need('savedDump').facts(),
  }),

  menu: task<[options?: ValueOf<typeof noOptions>], MenuRecord[]>({
    summary: 'Lists the segments that firmware can dump.',
    parameters: [noOptions],
    returns:
      '{ type: number; name: string; index1: string | null; index2: string | null; takes: string[]; needs: string[] }[]',
    permission: null,
    example: 'dev.dump.menu()',
    view: 'resourceMenu',
    support: fromFifthGeneration('cx5'),
    run: readMenu,
  }),

  resource: task<[segment: string | number, options?: ValueOf<typeof resourceOptions>], Segment[]>({
    summary: 'Dumps a segment of the menu, and those that it refers to.',
    details: 'The layout of a payload is private to each firmware, so it comes as bytes.',
    parameters: [
      {
        name: 'segment',
        summary: 'By name or type.',
        type: types.either(types.text, types.integer(0, 0xfeff)),
      },
      resourceOptions,
    ],
    returns:
      '{ type: number; name: string | null; index1: number | null; index2: number | null; depth: number; text: string | null; data: Uint8Array }[]',
    permission: null,
    example: "dev.dump.resource('QUERY_FT_ALL')",
    view: 'resourceSegments',
    support: fromFifthGeneration('cx5'),
    run: readResource,
  }),
};

declare module '../contract/device.js' {
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- it merges with mstdump's
  interface DumpObject extends Methods<typeof operations> {}
}

export const mlxdumpPlugin: Plugin = {
  name: 'mlxdump',
  objects: { dump: { summary: 'Register dumps.', operations } },
  openers: {
    openDump: {
      summary: 'Opens a snapshot, or the text of mstdump, as a device that can only be read.',
      parameters: [{ name: 'file', summary: 'The dump.', type: types.inputPath }],
      example: "openDump('before.mftsnap').cr.read(0xf0014)",
      open: (file: string) => dumpTransport.open(file),
    },
  },
  transports: [dumpTransport],
  views: { dumpDifference: showDifference, resourceMenu: showMenu, resourceSegments: showSegments },
  commands: [mlxdumpCommand],
};
