import { createHash } from 'node:crypto';
import fc from 'fast-check';
import t from 'tap';
import { commandWord } from '../../plugins/flash/gateway-route.ts';
import { identifyPart } from '../../plugins/flash/parts.ts';
import { CHIPS } from '../../transports/core/chips.ts';
import { FLASH_GATEWAY_LAYOUTS } from '../../transports/core/flash-gateway-layouts.ts';
import { openSim } from '../support/lab.js';
import { scratchFile } from '../support/paths.js';

const contents = createHash('shake128', { outputLength: 32 << 20 }).digest();
const files = {
  2: scratchFile('2.bin', contents.subarray(0, 2 << 20)),
  32: scratchFile('32.bin', contents),
};

t.test("command words match mstflint's", async (t) => {
  const words = {
    cx3: [0x409f2215, 0x4003241d],
    cx5: [0xc09f0215, 0xc003041d],
    cx6: [0xc09f0215, 0xc013441d],
    cx7: [0xc09f0415, 0xc013901d],
  };
  for (const [key, expected] of Object.entries(words)) {
    const chip = CHIPS.find((each) => each.key === key);
    const word = (transaction) =>
      commandWord(chip, FLASH_GATEWAY_LAYOUTS[chip.flash.layout], { bank: 0, ...transaction });
    const read = chip.flash.fourByteAddresses
      ? { opcode: 0x13, addressBytes: 4 }
      : { opcode: 0x03, addressBytes: 3 };
    t.strictSame(
      [word({ opcode: 0x9f, readBytes: 4 }), word({ ...read, readBytes: 16 })],
      expected,
    );
  }
});

t.test('parts', async (t) => {
  t.has(identifyPart(0x202015), { type: 'M25Pxx', bytes: 2 << 20, sectorBytes: 0x10000 });
  t.has(identifyPart(0xbf2541), { type: 'SST25VFxx', bytes: 2 << 20 });
  t.has(identifyPart(0x1f4600), { type: 'AT25DFxxx', bytes: 2 << 20 });
  t.throws(() => identifyPart(0x123456), { message: /unknown part .*0x123456/ });
});

for (const [model, mib, route] of [
  ['cx3pro', 2, 'gateway'],
  ['cx5-recovery', 2, 'gateway'],
  ['cx6-recovery', 32, 'gateway'],
  ['cx7-recovery', 32, 'gateway'],
  ['cx5', 2, 'firmware'],
  ['spectrum2', 32, 'firmware'],
]) {
  t.test(`any range of ${model} reads through the ${route}`, async (t) => {
    const { dev } = openSim(t, `sim:${model},flash=${files[mib]}`);
    const size = mib << 20;
    t.has(dev.flash.info(), { route, sizeBytes: size, banks: 1 });
    const reads = fc.asyncProperty(fc.nat(size - 3000), fc.nat(3000), async (at, bytes) =>
      (await dev.flash.read(at, bytes)).equals(contents.subarray(at, at + bytes)),
    );
    t.has(await fc.check(reads, { seed: 2, numRuns: 40 }), { failed: false });
    t.strictSame(await dev.flash.read(size - 3, 3), contents.subarray(size - 3, size));
    await t.rejects(dev.flash.read(size - 3, 4), { message: /past the end of the flash/ });
  });
}

t.test('progress, cancellation, and the settings put back', async (t) => {
  const { dev, card } = openSim(t, 'sim:cx7-recovery');
  const stop = new AbortController();
  const seen = [];
  const onProgress = (progress) => seen.push(progress) === 3 && stop.abort();
  await t.rejects(dev.flash.read(0, 1 << 20, { signal: stop.signal, onProgress }), {
    code: 'interrupted',
  });
  t.strictSame(seen.at(-1), { phase: 'Reading flash', done: 3072, total: 1 << 20, unit: 'bytes' });
  t.strictSame([card.cr.peek(0xf0480), card.cr.peek(0xf0440)], [1, 1]);
});

t.test('no chip, and a held lock', async (t) => {
  const absent = openSim(t, 'sim:cx3,fault=no-flash').dev;
  t.throws(() => absent.flash.info(), { message: /no flash chip answers/, hint: /jumper/ });
  const { dev, card } = openSim(t, 'sim:cx3,fault=stuck-flash-semaphore', { faulty: true });
  await t.rejects(dev.flash.read(0, 4), { code: 'semaphore-held', hint: /0xf03fc 0/ });
  t.strictSame(card.semaphores.held(), { flash: 1 });
});
