// Where a multicast table comes from: the card, or a file that an earlier walk saved.
import * as v from 'valibot';
import {
  type Context,
  HCR,
  HcrOpcode,
  MftshError,
  type MulticastTable,
  readJson,
  writeWhole,
} from '../contract/index.js';
import { ENTRY_HEAD_BYTES, membersOf } from './walk.js';

export interface Table extends MulticastTable {
  readonly mode: string | null;
  readonly entryBytes: number | null;
}

export const MOST_ENTRIES = 1 << 24;
const FORMAT = 'mftsh-mcg';
const MAX_FILE_BYTES = 64 << 20;
const FIRST_LOOK_BYTES = 8;
const NO_BYTES = new Uint8Array(0);

const count = v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(MOST_ENTRIES));
const SavedTable = v.object({
  format: v.literal(FORMAT),
  version: v.literal(1),
  mode: v.nullable(v.string()),
  entryBytes: v.nullable(count),
  hashEntries: count,
  entries: count,
  contents: v.record(
    v.pipe(v.string(), v.digits()),
    v.pipe(v.string(), v.regex(/^([\da-f]{2})*$/i, 'it is not hex')),
  ),
});

export function savedTable(path: string): Table {
  const { contents, mode, entryBytes, hashEntries, entries } = readJson(
    path,
    'the multicast table',
    MAX_FILE_BYTES,
    SavedTable,
  );
  return {
    mode,
    entryBytes,
    hashEntries,
    entries,
    readEntry: (index) => {
      const digits = contents[index];
      return digits === undefined ? NO_BYTES : Buffer.from(digits, 'hex');
    },
  };
}

/** Saves each entry that `use` reads, unless it is all zeros. */
export async function savingTo<Result>(
  path: string,
  table: Table,
  use: (table: Table) => Promise<Result>,
): Promise<Result> {
  const { mode, entryBytes, hashEntries, entries } = table;
  const contents: Record<number, string> = {};
  let result: Result | undefined;
  await writeWhole(path, async (file) => {
    result = await use({
      ...table,
      readEntry(index): Uint8Array {
        const entry = table.readEntry(index);
        if (entry.some((byte) => byte !== 0)) contents[index] = Buffer.from(entry).toString('hex');
        return entry;
      },
    });
    file.write(
      `${JSON.stringify({ format: FORMAT, version: 1, mode, entryBytes, hashEntries, entries, contents }, null, 1)}\n`,
    );
  });
  return result as Result;
}

/** Source of the offsets: Linux mlx4/fw.c, mlx4_QUERY_HCA. */
export function cardTable(context: Context): Table {
  const commands = context.need('toolsCommands');
  context.authorize(
    'experimental',
    'no source confirms that the tools HCR reads this table, so trying it',
  );
  const query = commands.send({ opcode: HcrOpcode.queryHca, input: NO_BYTES, outputBytes: 0x100 });
  if (query.readUInt32BE(0x14) & (1 << 6)) {
    throw new MftshError(
      'no-public-mechanism',
      `${context.device.name} uses device-managed steering, whose rules no public command lists`,
      {
        hint: 'Load mlx4_core without log_num_mgm_entry_size=-1.',
      },
    );
  }
  const [entryBytes = 0, hashEntries = 0, entries = 0] = [0xd3, 0xd7, 0xdb].map(
    (at) => 2 ** (query.readUInt8(at) & 0x1f),
  );
  if (entryBytes < ENTRY_HEAD_BYTES || hashEntries > entries || entries > MOST_ENTRIES) {
    throw new MftshError('bad-reply', `${context.device.name} reports no usable multicast table`, {
      hint: 'Is the driver loaded?',
    });
  }
  const read = (inputModifier: number, outputBytes: number): Buffer =>
    commands.send({
      opcode: HcrOpcode.readMulticastGroup,
      inputModifier,
      input: NO_BYTES,
      outputBytes,
    });
  return {
    mode: query.readUInt8(0xd8) & (1 << 3) ? 'B0' : 'A0',
    entryBytes,
    hashEntries,
    entries,
    // The mailbox comes eight bytes a command, and most entries are empty.
    readEntry(index): Buffer {
      const head = read(index, FIRST_LOOK_BYTES);
      const members = membersOf(head);
      return members === 0
        ? head
        : read(index, Math.min(ENTRY_HEAD_BYTES + members * 4, entryBytes, HCR.mailboxBytes));
    },
  };
}
