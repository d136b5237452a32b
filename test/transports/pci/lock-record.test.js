import { readFileSync } from 'node:fs';
import t from 'tap';
import { LockRecord } from '../../../transports/pci/lock-record.ts';
import { fixture } from '../../support/paths.js';

t.test('a record of version 1 is still read', async (t) => {
  const { buffer } = Uint8Array.from(readFileSync(fixture('lock-record-v1')));
  const record = new LockRecord('', '0000:03:00.0', 4242, buffer);
  t.equal(record.ticket[0], 0x1234);
  t.strictSame(record.claims(), [
    { kind: 2, address: 0xf0400, value: 0 },
    { kind: 3, address: 0xf0420, value: 1 },
  ]);
});
