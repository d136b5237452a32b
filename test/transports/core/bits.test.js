import fc from 'fast-check';
import t from 'tap';
import { extract, insert, swapBytes, toBytes, toDwords } from '../../../transports/core/bits.ts';
import { imageCrc, pointerCrc } from '../../../transports/file/image-crc.ts';

const dword = fc.integer({ min: 0, max: 0xffffffff });
const place = fc
  .integer({ min: 0, max: 31 })
  .chain((bit) => fc.tuple(fc.constant(bit), fc.integer({ min: 1, max: 32 - bit })));

t.test('fields agree with BigInt arithmetic', async (t) => {
  const agrees = fc.property(dword, dword, place, (before, value, [bit, width]) => {
    const mask = ((1n << BigInt(width)) - 1n) << BigInt(bit);
    const after = (BigInt(before) & ~mask) | ((BigInt(value) << BigInt(bit)) & mask);
    return (
      insert(before, bit, width, value) === Number(after) &&
      extract(before, bit, width) === Number((BigInt(before) & mask) >> BigInt(bit))
    );
  });
  t.has(fc.check(agrees, { seed: 1, numRuns: 2000 }), { failed: false });
});

t.test('byte order', async (t) => {
  t.equal(swapBytes(0x112233f4), 0xf4332211);
  t.strictSame([...toDwords(Buffer.from('f122334455', 'hex'))], [0xf1223344, 0x55000000]);
  t.equal(toBytes([0xf1223344]).toString('hex'), 'f1223344');
});

t.test('the image checksums give the values found in real images', async (t) => {
  const inputs = ['', '00000000', 'ffffffff', '4d5446578cdfd000dead92704154beef'];
  t.strictSame(
    inputs.map((text) => imageCrc(Buffer.from(text, 'hex'))),
    [0x0955, 0x0009, 0xc41a, 0xd3d0],
  );
  t.strictSame([0, 0x100, 0x1000].map(pointerCrc), [0, 0x75f8, 0xeb67]);
});
