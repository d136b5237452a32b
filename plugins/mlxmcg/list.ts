import {
  MftshError,
  type TaskContext,
  type ValueOf,
  taskOptions,
  types,
} from '../contract/index.js';
import { MOST_ENTRIES, type Table, cardTable, savedTable, savingTo } from './tables.js';
import { type Walk, walk } from './walk.js';

export interface Listing extends Walk {
  /** A0, B0, or `flow-tables` on a card that has no such table. */
  readonly mode: string | null;
  readonly entryBytes: number | null;
  readonly hashEntries: number | null;
  readonly entries: number | null;
  readonly segments: { name: string; type: number; bytes: number | null }[];
}

export const listOptions = taskOptions({
  all: { type: types.flag, summary: 'Also entries that are linked but have no members.' },
  save: {
    type: types.outputPath,
    summary: 'Save the table, for openMulticastTable and mlxmcg -f.',
  },
  entryBytes: { type: types.size(32, 4096), summary: 'Read no more of an entry than this.' },
  hashEntries: {
    type: types.size(1, MOST_ENTRIES),
    summary: "In place of the table's own number of heads.",
  },
  entries: { type: types.size(1, MOST_ENTRIES), summary: 'In place of its own size.' },
});

const FLOW_SEGMENTS = /^QUERY_F(T|G|TE)(_ALL)?$/;

/** Their payloads are unverified, so they are listed and not decoded. */
async function flowSegments(context: TaskContext): Promise<Listing> {
  const { dump } = context.device;
  const { signal } = context;
  const segments: Listing['segments'] = [];
  for (const { name, type, needs } of await dump.menu({ signal })) {
    if (!FLOW_SEGMENTS.test(name)) continue;
    const parts = needs.length === 0 ? await dump.resource(type, { signal, depth: 0 }) : null;
    segments.push({
      name,
      type,
      bytes: parts?.reduce((sum, { data }) => sum + data.length, 0) ?? null,
    });
  }
  return {
    mode: 'flow-tables',
    entryBytes: null,
    hashEntries: null,
    entries: null,
    groups: [],
    duplicates: [],
    problems: [],
    segments,
  };
}

function findTable(context: TaskContext): Table | undefined {
  if (context.offers('savedMulticast')) return savedTable(context.need('savedMulticast').path);
  const supplied = context.backend('multicastTable')?.(context);
  if (supplied) {
    const { hashEntries, entries } = supplied;
    return {
      mode: null,
      entryBytes: null,
      hashEntries,
      entries,
      readEntry: (index) => supplied.readEntry(index),
    };
  }
  const { chip } = context.identity();
  if (chip.commands === 'toolsHcr') return cardTable(context);
  if (chip.kind === 'adapter' && chip.image !== 'FS2') return undefined;
  throw new MftshError(
    'no-public-mechanism',
    `no public mechanism reads a multicast table of ${chip.name}`,
    { hint: 'A plugin can supply one.' },
  );
}

export async function listGroups(
  context: TaskContext,
  options: ValueOf<typeof listOptions> = {},
): Promise<Listing> {
  const found = findTable(context);
  if (!found) {
    const given = (['save', 'entryBytes', 'hashEntries', 'entries'] as const).find(
      (key) => options[key] !== undefined,
    );
    if (given)
      throw new MftshError(
        'bad-argument',
        `${context.device.name} has no multicast table, so ${given} does not apply`,
      );
    return flowSegments(context);
  }
  const {
    all = false,
    save,
    entryBytes = found.entryBytes,
    hashEntries = found.hashEntries,
    entries = found.entries,
  } = options;
  if (Math.max(hashEntries, entries) > found.entries) {
    throw new MftshError('bad-argument', `the table has only ${found.entries} entries`);
  }
  const readEntry = (index: number): Uint8Array =>
    found.readEntry(index).subarray(0, entryBytes ?? undefined);
  const sizes = { mode: found.mode, entryBytes, hashEntries, entries };
  const use = (table: Table): Promise<Walk> => walk(context, table, all);
  const table = { ...sizes, readEntry };
  return {
    ...sizes,
    ...(await (save === undefined ? use(table) : savingTo(save, table, use))),
    segments: [],
  };
}
