import fc from 'fast-check';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { sysfsVpd } from '../../../transports/pci/sysfs-vpd.ts';
import { scratch } from '../../support/paths.js';

const BEFORE = Buffer.from(Array.from({ length: 22 }, (_, index) => index + 1));

function onFile() {
  const folder = scratch({ vpd: BEFORE });
  const vpd = sysfsVpd({ address: '0000:03:00.0', folder });
  return { folder, vpd, contents: () => readFileSync(join(folder, 'vpd')) };
}

t.test('a write at any place leaves its neighbours as they were', async (t) => {
  const keepsNeighbours = fc.property(fc.nat(19), fc.uint8Array({ minLength: 1 }), (at, all) => {
    const [{ vpd, contents }, bytes] = [onFile(), all.subarray(0, 20 - at)];
    const expected = Buffer.from(BEFORE);
    expected.set(bytes, at);
    vpd.write(at, bytes);
    return contents().equals(expected);
  });
  t.has(fc.check(keepsNeighbours, { seed: 1 }), { failed: false });
});

t.test('a last dword that is not whole is refused before anything is written', async (t) => {
  const { vpd, contents } = onFile();
  t.throws(() => vpd.write(10, Buffer.alloc(11)), { code: 'io', message: /vpd: .*whole dwords/ });
  t.strictSame(contents(), BEFORE);
});

t.test('no VPD is told from no card', async (t) => {
  const { vpd, folder } = onFile();
  rmSync(join(folder, 'vpd'));
  t.throws(() => vpd.read(0, 4), { code: 'unsupported', message: /has no VPD/ });
  rmSync(folder, { recursive: true });
  t.throws(() => vpd.read(0, 4), { code: 'device-lost', message: /was removed/ });
});
