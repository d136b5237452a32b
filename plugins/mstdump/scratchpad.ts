// Adapter firmware chains further blocks that belong in a dump.
// Source: mstflint mstdump/crd_lib/crdump.c.
import { ALL_ONES, type Context, MftshError, extract, hex, read } from '../contract/index.js';
import type { AddressRange } from './address-list.js';

const SIGNATURE = 0x54306f6c;
const MAX_BLOCKS = 1024;

export function scratchpadRanges(context: Context): AddressRange[] {
  const ranges: AddressRange[] = [];
  const cr = context.need('cr');
  let node = context.identity().chip.scratchpad;
  while (node !== null) {
    const batch = [read(node, 3)];
    context.authorizeReads(batch);
    const [signature, size = 0, next = ALL_ONES] = cr.run(batch);
    // A chain that loops has nothing more to give.
    const seen = ranges.some(({ address }) => address === next);
    if (signature !== SIGNATURE || next === ALL_ONES || seen) break;
    const count = extract(size, 0, 20);
    const fits = next % 4 === 0 && next + Math.max(count, 3) * 4 <= cr.addressLimit;
    if (!fits || ranges.length === MAX_BLOCKS) {
      const problem = `the scratchpad chain is corrupt at ${hex(node)}`;
      throw new MftshError('bad-reply', `${context.device.name}: ${problem}`);
    }
    ranges.push({ address: next, count });
    node = next;
  }
  return ranges;
}
