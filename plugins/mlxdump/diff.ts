import {
  CrImage,
  MftshError,
  Space,
  type TaskContext,
  type ValueOf,
  type View,
  hex,
  imageOf,
  loadDump,
  read,
  taskOptions,
  types,
} from '../contract/index.js';

export interface Change {
  readonly address: number;
  readonly before: number;
  readonly after: number;
  /** The bits that differ. */
  readonly bits: number;
}

export interface Difference {
  /** At most `limit` of them, by address. */
  readonly changes: Change[];
  readonly changed: number;
  readonly compared: number;
  /** Changed, but left out because they also change at rest. */
  readonly restless: number;
  readonly onlyBefore: number;
  readonly onlyAfter: number;
}

const DEFAULT_LIMIT = 100_000;
const DWORDS_PER_BATCH = 512;

export const diffOptions = taskOptions({
  rest: {
    type: types.list(types.inputPath, 16),
    summary:
      'Dumps taken while nothing was done. Addresses where they differ from the earlier dump are left out.',
  },
  limit: {
    type: types.size(0, 1 << 24),
    summary: 'The most changes to list; 100,000 unless given. All are counted.',
  },
});

const sizeOf = (image: CrImage): number => image.sorted.reduce((sum, { count }) => sum + count, 0);

/** Returns how many addresses both hold. Indexes are into `first.values`. */
function compare(
  first: CrImage,
  second: CrImage,
  onChange: (index: number, address: number, value: number) => void,
): number {
  const [ours, theirs] = [first.values, second.values];
  let common = 0;
  for (const run of first.sorted) {
    const end = run.address + run.count * 4;
    for (let address = run.address; address < end;) {
      const other = second.runFrom(address);
      if (!other || other.address >= end) break;
      address = Math.max(address, other.address);
      const count = (Math.min(end, other.address + other.count * 4) - address) / 4;
      const [here, there] = [
        run.offset + (address - run.address) / 4,
        other.offset + (address - other.address) / 4,
      ];
      for (let step = 0; step < count; step++) {
        if (ours[here + step] !== theirs[there + step])
          onChange(here + step, address + step * 4, theirs[there + step] ?? 0);
      }
      common += count;
      address += count * 4;
    }
  }
  return common;
}

/** A live card is read at the earlier dump's addresses, through the view that a dump uses. */
async function presentImage(context: TaskContext, earlier: CrImage): Promise<CrImage> {
  if (context.offers('savedDump'))
    return imageOf(context.need('savedDump')) ?? loadDump(context.device.name).image;
  const cr = context.need('cr');
  const space = cr.hasSpace(Space.crDump) ? Space.crDump : Space.cr;
  const image = new CrImage();
  for (const run of earlier.sorted) {
    for (let taken = 0; taken < run.count; taken += DWORDS_PER_BATCH) {
      const address = run.address + taken * 4;
      const batch = [read(address, Math.min(DWORDS_PER_BATCH, run.count - taken), space)];
      context.authorizeReads(batch);
      cr.run(batch).forEach((value, index) => image.add(address + index * 4, value));
      await context.checkpoint({
        phase: 'Reading',
        done: image.length,
        total: earlier.length,
        unit: 'dwords',
      });
    }
  }
  return image;
}

export async function diffDumps(
  context: TaskContext,
  file: string,
  { rest = [], limit = DEFAULT_LIMIT }: ValueOf<typeof diffOptions> = {},
): Promise<Difference> {
  const { image: earlier, identity } = loadDump(file);
  const { chip, name } = context.device.info;
  if (identity && chip !== null && identity.chip.name !== chip) {
    // Another chip's addresses may not even be safe to read.
    throw new MftshError(
      'bad-argument',
      `${file} is of a ${identity.chip.name}, and ${name} is a ${chip}`,
    );
  }
  const movesAtRest = new Uint8Array(earlier.length);
  for (const path of rest) {
    compare(earlier, loadDump(path).image, (index) => (movesAtRest[index] = 1));
    await context.checkpoint();
  }
  const present = await presentImage(context, earlier);
  const changes: Change[] = [];
  let [changed, restless] = [0, 0];
  const compared = compare(earlier, present, (index, address, after) => {
    const before = earlier.values[index] ?? 0;
    if (movesAtRest[index]) restless++;
    else if (++changed <= limit)
      changes.push({ address, before, after, bits: (before ^ after) >>> 0 });
  });
  return {
    changes,
    changed,
    compared,
    restless,
    onlyBefore: sizeOf(earlier) - compared,
    onlyAfter: sizeOf(present) - compared,
  };
}

/** As `31:28,4`. */
function bitRanges(bits: number): string {
  const runs = [...bits.toString(2).padStart(32, '0').matchAll(/1+/g)];
  return runs
    .map(({ 0: ones, index }) =>
      ones.length === 1 ? 31 - index : `${31 - index}:${32 - index - ones.length}`,
    )
    .join(',');
}

export const showDifference: View<Difference> = (
  { changes, changed, compared, restless, onlyBefore, onlyAfter },
  { paint },
) => {
  const rows = changes.map(
    ({ address, before, after, bits }) =>
      `${hex(address, 8)}  ${hex(before, 8)} -> ${paint.yellow(hex(after, 8))}  bits ${bitRanges(bits)}`,
  );
  const notes = Object.entries({
    'not listed': changed - changes.length,
    'left out as changing at rest': restless,
    'only in the earlier dump': onlyBefore,
    'only in the later': onlyAfter,
  });
  const summary = [
    `${changed} of ${compared} dwords changed`,
    ...notes.flatMap(([what, count]) => (count > 0 ? `${count} ${what}` : [])),
  ];
  return [...rows, paint.dim(`${summary.join('; ')}.`)].join('\n');
};
