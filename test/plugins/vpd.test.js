import fc from 'fast-check';
import t from 'tap';
import { withValues, writableFields, writableSection } from '../../plugins/vpd/format.ts';
import { openSim } from '../support/lab.js';

const field = (keyword, value) =>
  Buffer.concat([Buffer.from(keyword), Buffer.of(value.length), Buffer.from(value)]);

function vpdOf(...fields) {
  const body = Buffer.concat(fields);
  return Buffer.concat([Buffer.of(0x91, body.length % 256, body.length >> 8), body]);
}

/** Null unless the fields fill the section exactly, as lspci needs. */
function keywordsIn(body) {
  const keywords = [];
  let at = 0;
  for (; at + 3 <= body.length; at += 3 + body[at + 2])
    keywords.push(body.toString('latin1', at, at + 2));
  return at === body.length ? keywords : null;
}

t.test('on a ConnectX-3, an edit leaves the later pages of free space alone', async (t) => {
  const { dev } = openSim(t, 'sim:cx3pro', { allow: ['write'] });
  const before = dev.vpd.read();
  const after = dev.vpd.set({ V1: 'short' });
  t.equal(before.bytes.length, 4096);
  t.strictSame(after.writable, { YA: 'N/A', V1: 'short' });
  t.strictSame(after.bytes.subarray(256), before.bytes.subarray(256));
  const long = dev.vpd.set({ V2: 'x'.repeat(255) });
  t.equal(long.writable.V2.length, 255);
  t.strictSame(long.bytes.subarray(512), before.bytes.subarray(512));
});

t.test('a keyword that stands twice is kept twice', async (t) => {
  const vpd = vpdOf(field('V1', 'a'), field('V1', 'b'), field('RW', Buffer.alloc(9)));
  const given = [{ keyword: 'YA', value: Buffer.from('c') }];
  t.strictSame(
    writableSection(vpd, withValues(writableFields(vpd), given)).body,
    Buffer.concat([
      field('V1', 'a'),
      field('V1', 'b'),
      field('YA', 'c'),
      field('RW', Buffer.alloc(5)),
    ]),
  );
});

t.test('whatever its free space, a section keeps its length and stays well formed', async (t) => {
  const lengths = (minLength) => fc.array(fc.nat(255), { minLength, maxLength: 4 });
  const property = fc.property(lengths(0), lengths(1), lengths(0), (old, free, wanted) => {
    const vpd = vpdOf(
      ...old.map((length) => field('V0', 'o'.repeat(length))),
      ...free.map((length) => field('RW', Buffer.alloc(length))),
    );
    const fields = wanted.map((length) => ({ keyword: 'V1', value: Buffer.alloc(length, 'n') }));
    fc.pre(wanted.reduce((sum, length) => sum + 3 + length, 6) <= vpd.length);
    const { body } = writableSection(vpd, fields);
    const form = new RegExp(`^(V1){${wanted.length}}(RW)+$`);
    return body.length === vpd.length - 3 && form.test(keywordsIn(body)?.join(''));
  });
  t.equal(fc.check(property, { seed: 7, numRuns: 3000 }).counterexample, null);
});
