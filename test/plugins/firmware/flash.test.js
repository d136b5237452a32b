import { createHash } from 'node:crypto';
import fc from 'fast-check';
import t from 'tap';
import { commandWord } from '../../../plugins/firmware/flash/gateway-route.ts';
import { FLASH_PART_NAMES, identifyPart } from '../../../transports/core/flash-parts.ts';
import { CHIPS } from '../../../transports/core/chips.ts';
import { FLASH_GATEWAY_LAYOUTS } from '../../../transports/core/flash-gateway-layouts.ts';
import { openSim } from '../../support/lab.js';
import { scratchFile } from '../../support/paths.js';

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

t.test('the hold pin is driven only where no firmware runs', async (t) => {
  const { dev, card } = openSim(t, 'sim:bf3-recovery,fault=flash-on-hold');
  const before = card.cr.peek(0xf1078);
  t.match(dev.flash.info().type, /^W25Q/);
  t.equal((before ^ card.cr.peek(0xf1078)) >>> 0, 0x10030, 'and no other bit changes');
  const running = openSim(t, 'sim:cx7', { allow: ['flash'] });
  running.dev.flash.info({ overrideCacheReplacement: true });
  t.notOk(running.card.cr.written.has(0xf1078));
});

t.test('parts', async (t) => {
  t.has(identifyPart(0x202015), { type: 'M25Pxx', bytes: 2 << 20, sectorBytes: 0x10000 });
  t.has(identifyPart(0xc22539), { type: 'MX25Uxxx', bytes: 32 << 20 });
  t.has(identifyPart(0xef4019), { type: 'W25Qxxx', bytes: 32 << 20 });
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

const flashing = { allow: ['flash'] };
const sizeOf = (part) =>
  ({ W25Qxxx: 16, S25FLxxx: 16, GD25LBxxx: 16, MX25Lxxx: 32, MX25Uxxx: 32, IS25WPxxx: 32 })[part] ??
  2;

for (const part of FLASH_PART_NAMES) {
  t.test(`${part} is written, erased and read, by both routes`, async (t) => {
    for (const model of ['cx6-recovery', 'cx7-recovery', 'cx6']) {
      const name = `sim:${model},part=${part},size=${sizeOf(part)},fault=slow-flash`;
      const { dev, card } = openSim(t, name, flashing);
      // Firmware would have lifted the protection with which SST and Atmel parts wake.
      if (model === 'cx6') card.flash.banks[0].status = 0;
      const { type, sectorBytes, sizeBytes } = dev.flash.info();
      const at = sizeBytes - 0x90000 - 101;
      const expected = Buffer.from(card.flash.contents);
      for (const data of [contents.subarray(0, 300), contents.subarray(300, 500)]) {
        await dev.flash.write(at, data);
        expected.set(data, at);
      }
      t.ok(card.flash.contents.equals(expected), `${model}: only those bytes changed`);
      const erased = await dev.flash.erase(at);
      t.strictSame(
        [type, erased],
        [part, { address: sizeBytes - 0x90000 - sectorBytes, bytes: sectorBytes }],
      );
      t.ok(card.flash.contents.equals(expected.fill(0xff, at, at + 101)));
    }
  });
}

t.test('banks join into one range, and can be limited or named', async (t) => {
  const { dev, card } = openSim(t, 'sim:is4,banks=4,size=1', flashing);
  t.has(dev.flash.info(), { banks: 4, sizeBytes: 4 << 20 });
  t.has(dev.flash.info({ banks: 2 }), { banks: 2, sizeBytes: 2 << 20 });
  t.has(dev.flash.info({ flashType: 'M25Pxx', flashBytes: 1 << 21 }), {
    type: 'M25Pxx',
    banks: 1,
    sectorBytes: 0x10000,
  });
  await dev.flash.write(0x2ffffe, Buffer.from('abcd'));
  t.equal(card.flash.contents.toString('latin1', 0x2ffffe, 0x300002), 'abcd');
});

t.test('a write with no erase only clears bits, and a large erase is one step', async (t) => {
  const { dev, card } = openSim(t, 'sim:cx3', flashing);
  await dev.flash.write(0x100000, Buffer.of(0x0f));
  await dev.flash.write(0x100000, Buffer.of(0x3c), { erase: false });
  t.strictSame([card.flash.contents[0x100000], card.flash.cells.steps], [0x0c, 2]);
  await dev.flash.erase(0xff000, { bytes: 0x12000 });
  t.strictSame([card.flash.contents[0x100000], card.flash.cells.steps], [0xff, 5]);
});

for (const model of ['cx3', 'cx4']) {
  t.test(`protection of ${model} is set, refuses a write, and is lifted`, async (t) => {
    const { dev, card } = openSim(t, `sim:${model},size=2`, flashing);
    const [set] = await dev.flash.protect(8, { unit: 'subsectors' });
    t.has(set, { side: 'top', count: 8, address: 0x1f8000, bytes: 0x8000 });
    t.equal(card.flash.banks[0].status, 0x50);
    await t.rejects(dev.flash.erase(0x1ff000), {
      code: 'write-protected',
      hint: /Flash0.WriteProtected=Disabled/,
    });
    await t.rejects(dev.flash.protect(3), { message: /a power of two/ });
    await dev.flash.protect(0);
    await dev.flash.write(0x1ff000, Buffer.of(1));
    t.equal(card.flash.contents[0x1ff000], 1);
  });
}

t.test('what must not be written is not', async (t) => {
  const once = openSim(t, 'sim:cx3,part=MX25L16xxx', flashing).dev;
  await t.rejects(once.flash.protect(1, { side: 'bottom' }), { message: /only once/ });
  const { dev, card } = openSim(t, 'sim:cx4', { allow: ['write'] });
  const refused = { code: 'permission', message: /"flash" permission/ };
  await t.rejects(dev.flash.write(0, Buffer.of(0)), refused);
  await t.rejects(dev.flash.read(0, 4, { overrideCacheReplacement: true }), refused);
  t.throws(() => dev.reg.raw(0x9012, Buffer.alloc(12), 'set'), refused);
  t.equal(card.flash.cells.steps, 0);
});
