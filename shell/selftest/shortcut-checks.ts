// Each shortcut that no card has confirmed is set beside the vendor's way, on data that cannot change.
import { isDeepStrictEqual } from 'node:util';
import { type Context, ID_ADDRESS, MftshError, Space, read } from '../../plugins/contract/index.js';
import { FLASH_SAMPLE_BYTES, firmwareFacts } from './card-checks.js';
import { type Checklist, type Outcome, skipped } from './check.js';

/** Enough to be gathered into records, and to keep several requests in flight. */
const READS = 64;

function scatteredReads(context: Context): number[] {
  const cr = context.need('cr');
  const { scratchpad } = context.identity().chip;
  // Two addresses in turn, or data left over from the last read would pass for the next.
  const addresses = [ID_ADDRESS, scratchpad ?? ID_ADDRESS];
  const steps = Array.from({ length: READS }, (_, index) => read(addresses[index % 2] ?? 0));
  return [...cr.run(steps)];
}

function changingSpaces(context: Context): number[] {
  const cr = context.need('cr');
  if (!cr.hasSpace(Space.crDump)) throw new MftshError('unsupported', 'there is only one space');
  return [...cr.run([Space.cr, Space.crDump, Space.cr].map((space) => read(ID_ADDRESS, 1, space)))];
}

function twoCommands(context: Context): string[] {
  return [firmwareFacts(context), firmwareFacts(context)].map(
    ({ version, psid }) => version + psid,
  );
}

const SHORTCUTS: [name: string, look: (context: Context) => unknown][] = [
  ['batched reads', scatteredReads],
  ['spaces under one lock', changingSpaces],
  [
    'spaces probed on use',
    (context) => Object.values(Space).map((space) => context.need('cr').hasSpace(space)),
  ],
  ['batched commands', twoCommands],
  ['long VPD reads', ({ device }) => device.vpd.read().bytes],
  ['batched flash reads', ({ device }) => device.flash.read(0, FLASH_SAMPLE_BYTES)],
];

/** `ours` is undefined where shortcuts are forbidden. */
export async function checkShortcuts(
  vendors: Context,
  ours: (() => Context) | undefined,
  list: Checklist,
): Promise<void> {
  for (const [name, look] of SHORTCUTS) {
    await list.run('shortcut', name, async (): Promise<Outcome> => {
      if (!ours) return skipped('--conservative forbids it');
      const data = { conservative: await look(vendors), usual: await look(ours()) };
      return isDeepStrictEqual(data.usual, data.conservative)
        ? { detail: "the same as the vendor's way" }
        : { state: 'differs', detail: 'use --conservative on this card, and report it', data };
    });
  }
}
