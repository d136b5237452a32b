import {
  type CrSpace,
  MftshError,
  Space,
  type TaskContext,
  type ValueOf,
  extract,
  hasCode,
  hex,
  read,
  taskOptions,
  types,
} from '../contract/index.js';
import { type AddressRange, findAddressList, readAddressList } from './address-list.js';
import { scratchpadRanges } from './scratchpad.js';

export interface DumpBlock {
  readonly address: number;
  readonly values: number[];
}

export const dumpOptions = taskOptions({
  full: { type: types.flag, summary: 'Also read addresses that the list marks as unsafe.' },
  list: { type: types.inputPath, summary: "An address list to use in place of mstflint's." },
  causeAddress: { type: types.address, summary: 'Stop at the read that sets a bit of this dword.' },
  causeBit: { type: types.integer(0, 31), summary: 'That bit; 0 unless given.' },
});
export type DumpOptions = ValueOf<typeof dumpOptions>;

const DWORDS_PER_BATCH = 512;

/** Never reads across a gap in the list, where a semaphore may lie. */
function* inBatches(ranges: readonly AddressRange[], size: number): Generator<AddressRange[]> {
  let batch: AddressRange[] = [];
  let room = size;
  for (const range of ranges) {
    for (let taken = 0; taken < range.count;) {
      const count = Math.min(range.count - taken, room);
      batch.push({ address: range.address + taken * 4, count });
      taken += count;
      if ((room -= count) > 0) continue;
      yield batch;
      [batch, room] = [[], size];
    }
  }
  if (batch.length > 0) yield batch;
}

function readRanges(cr: CrSpace, ranges: AddressRange[], space: number): DumpBlock[] {
  const values = [...cr.run(ranges.map(({ address, count }) => read(address, count, space)))];
  let next = 0;
  return ranges.map(({ address, count }) => ({
    address,
    values: values.slice(next, (next += count)),
  }));
}

export async function* dumpBlocks(
  context: TaskContext,
  { full = false, list, causeAddress, causeBit = 0 }: DumpOptions = {},
): AsyncGenerator<DumpBlock, void> {
  const cr = context.need('cr');
  const ranges = readAddressList(list ?? findAddressList(context.identity().chip), full);
  // A broken chain is reported last: a sick card is when the rest of the dump matters most.
  let chainFailure: MftshError | undefined;
  try {
    ranges.push(...scratchpadRanges(context));
  } catch (error) {
    if (!hasCode(error, 'bad-reply')) throw error;
    chainFailure = error;
  }
  const space = cr.hasSpace(Space.crDump) ? Space.crDump : Space.cr;
  const cause = causeAddress === undefined ? [] : [read(causeAddress, 1, space)];
  context.authorizeReads([
    ...ranges.map(({ address, count }) => read(address, count, space)),
    ...cause,
  ]);

  const total = ranges.reduce((sum, { count }) => sum + count, 0);
  let done = 0;
  for (const batch of inBatches(ranges, cause.length > 0 ? 1 : DWORDS_PER_BATCH)) {
    for (const block of readRanges(cr, batch, space)) {
      if (cause.length > 0 && extract(cr.run(cause)[0] ?? 0, causeBit, 1) === 1) {
        const message = `Cause bit set by read from address ${hex(block.address)}`;
        throw new MftshError('cause-bit', message);
      }
      done += block.values.length;
      yield block;
    }
    await context.checkpoint({ phase: 'Dumping', done, total, unit: 'dwords' });
  }
  if (chainFailure) throw chainFailure;
}
