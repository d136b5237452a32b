import {
  type TaskContext,
  type ValueOf,
  type View,
  hex,
  read,
  stream,
  taskOptions,
  toList,
  types,
} from '../contract/index.js';

interface WatchedDword {
  readonly address: number;
  readonly value: number;
  /** The bits that differ from the previous reading. */
  readonly changed: number;
  readonly changes: number;
}

const MOST_ADDRESSES = 1024;
const DEFAULT_PERIOD_SECONDS = 0.1;

const options = taskOptions({
  period: { type: types.seconds, summary: 'Seconds between readings; 0.1 unless given.' },
  count: { type: types.integer(1, Number.MAX_SAFE_INTEGER), summary: 'Stop after so many states.' },
});

async function* states(
  context: TaskContext,
  where: number | readonly number[],
  { period = DEFAULT_PERIOD_SECONDS, count = Infinity }: ValueOf<typeof options> = {},
): AsyncGenerator<WatchedDword[], void> {
  const addresses = [where].flat();
  const batch = addresses.map((address) => read(address));
  context.authorizeReads(batch);
  let state: WatchedDword[] | undefined;
  for (let left = count, isFirst = true; ; isFirst = false) {
    if (!isFirst) await context.sleep(period * 1000);
    const before = state;
    const now = toList(context.need('cr').run(batch)).map((value, index): WatchedDword => {
      const changed = (value ^ (before?.[index]?.value ?? value)) >>> 0;
      const changes = (before?.[index]?.changes ?? 0) + Number(changed !== 0);
      return { address: addresses[index] ?? 0, value, changed, changes };
    });
    if (before && now.every(({ changed }) => changed === 0)) continue;
    yield (state = now);
    if (--left === 0) return;
  }
}

export const watch = stream({
  summary: 'Reads dwords again and again, and yields them at first and whenever one changes.',
  parameters: [
    {
      name: 'addresses',
      summary: 'One, or a list.',
      type: types.either(types.address, types.list(types.address, MOST_ADDRESSES)),
    },
    options,
  ],
  returns: '{ address: number; value: number; changed: number; changes: number }[]',
  permission: null,
  example: 'dev.cr.watch([0xf0014, 0x1000], { count: 1 })',
  view: 'watchedDwords',
  redraws: true,
  run: states,
});

export const showWatched: View<WatchedDword[]> = (dwords, { paint }) =>
  dwords
    .map(({ address, value, changed, changes }) => {
      const bits = Array.from({ length: 32 }, (_, column) => {
        const bit = 31 - column;
        const digit = String((value >>> bit) & 1);
        return ((changed >>> bit) & 1 ? paint.inverse(digit) : digit) + (bit % 8 === 0 ? ' ' : '');
      });
      const style = changed === 0 ? paint.dim : paint.yellow;
      return `${hex(address, 8)}  ${style(hex(value, 8))}  ${bits.join('')} ${changed === 0 ? ' ' : '*'} ${changes} changes`;
    })
    .join('\n');
