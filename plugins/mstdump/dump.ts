import {
  type Context,
  type CrSpace,
  MftshError,
  Space,
  type TaskContext,
  type ValueOf,
  extract,
  hasCode,
  hex,
  isConservative,
  read,
  taskOptions,
  toList,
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
  const values = toList(cr.run(ranges.map(({ address, count }) => read(address, count, space))));
  let next = 0;
  return ranges.map(({ address, count }) => ({
    address,
    values: values.slice(next, (next += count)),
  }));
}

/** The address list to follow. Null where the device needs none: a dump, or a card that can scan. */
export function chooseList(context: Context, given: string | undefined): string | null {
  if (given !== undefined) return given;
  if (context.offers('savedDump')) return null;
  try {
    return findAddressList(context.identity().chip);
  } catch (error) {
    if (context.need('cr').hasSpace(Space.crScan)) return null;
    throw error;
  }
}

async function* scannedBlocks(context: TaskContext): AsyncGenerator<DumpBlock, void> {
  const cr = context.need('cr');
  for (let done = 0, total = 1; done < total;) {
    const { pairs, next, end } = cr.scan(done, cr.batchDwords ?? DWORDS_PER_BATCH);
    const blocks: DumpBlock[] = [];
    for (let at = 0; at < pairs.length; at += 2) {
      const [address = 0, value = 0] = pairs.subarray(at, at + 2);
      const last = blocks.at(-1);
      if (last && last.address + last.values.length * 4 === address) last.values.push(value);
      else blocks.push({ address, values: [value] });
    }
    yield* blocks;
    [done, total] = [next, end];
    await context.checkpoint({ phase: 'Scanning', done, total, unit: 'bytes' });
  }
}

export async function* dumpBlocks(
  context: TaskContext,
  { full = false, list, causeAddress, causeBit = 0 }: DumpOptions = {},
): AsyncGenerator<DumpBlock, void> {
  const cr = context.need('cr');
  const path = chooseList(context, list);
  const isSaved = context.offers('savedDump');
  if (path === null && !isSaved) {
    if (causeAddress !== undefined)
      throw new MftshError('bad-argument', 'a cause bit needs an address list');
    context.warn('no address list is installed for this chip, so its scan space is dumped');
    yield* scannedBlocks(context);
    return;
  }
  const ranges = path === null ? context.need('savedDump').ranges() : readAddressList(path, full);
  // A broken chain is reported last: a sick card is when the rest of the dump matters most.
  let chainFailure: MftshError | undefined;
  try {
    if (!isSaved) ranges.push(...scratchpadRanges(context));
  } catch (error) {
    if (!hasCode(error, 'bad-reply')) throw error;
    chainFailure = error;
  }
  const space = cr.hasSpace(Space.crDump) ? Space.crDump : Space.cr;
  const cause = causeAddress === undefined ? [] : [read(causeAddress, 1, space)];
  for (const { address, count } of ranges) context.authorizeReads([read(address, count, space)]);
  context.authorizeReads(cause);

  const total = ranges.reduce((sum, { count }) => sum + count, 0);
  let done = 0;
  const batchDwords = cause.length > 0 ? 1 : (cr.batchDwords ?? DWORDS_PER_BATCH);
  // mstregdump reads each range of the list whole.
  const isByRange = isConservative() && cause.length === 0 && !isSaved;
  const batches = isByRange ? ranges.map((range) => [range]) : inBatches(ranges, batchDwords);
  for (const batch of batches) {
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
