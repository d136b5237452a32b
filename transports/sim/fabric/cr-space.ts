// The node's side of ConfigSpaceAccess.
import { ALL_ONES, extract } from '../../core/bits.js';
import { CR_RECORD, CrMode, SMP_KEY_BYTES } from '../../inband/cr-transfers.js';
import { MadStatus, isSmp } from '../../inband/mad.js';
import type { Card } from '../card/card.js';

export function accessCrSpace(
  { crSpace, cr, referee }: Card,
  method: 'get' | 'set',
  madClass: number,
  payload: Buffer,
  modifier: number,
): number {
  const data = payload.subarray(isSmp(madClass) ? SMP_KEY_BYTES : 0);
  const mode = extract(modifier, 22, 2);
  const count = extract(modifier, 16, 6);
  const inRecords = mode === CrMode.records;
  const stride = inRecords ? CR_RECORD.bytes : 4;
  const fits = (inRecords || mode === CrMode.consecutive) && count * stride <= data.length;
  if (!referee.expect(fits && count > 0, 'a CR space MAD had a bad mode or count')) {
    return MadStatus.badField;
  }
  const first = (extract(modifier, 24, 8) << 16) | extract(modifier, 0, 16);
  for (let at = 0; at < count * stride; at += stride) {
    const address = inRecords ? data.readUInt32BE(at) : first + at;
    const valueAt = at + (inRecords ? CR_RECORD.value : 0);
    if (method === 'get') {
      data.writeUInt32BE(crSpace.read(address), valueAt);
    } else {
      const mask = inRecords ? data.readUInt32BE(at + CR_RECORD.mask) : ALL_ONES;
      const kept = mask === ALL_ONES ? 0 : cr.peek(address) & ~mask;
      crSpace.write(address, (kept | (data.readUInt32BE(valueAt) & mask)) >>> 0);
    }
  }
  return MadStatus.ok;
}
