import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { compareVersions } from '../../../plugins/firmware/image/facts.ts';
import { imageCrc, sealed } from '../../../transports/file/image-crc.ts';
import { imageOf, openImage, reshapedFs2, romFile, withBootDigests } from '../../support/images.js';
import { openSim } from '../../support/lab.js';
import { scratch, scratchFile } from '../../support/paths.js';

const flashing = { allow: ['flash'] };
const FS2 = 'cx3pro';
const [FS3, FS4] = ['cx4,size=2', 'cx5,size=2'];
const newer = (model, changes) => imageOf(`${model},fw=40.1.2`, changes);
const identityOf = ({ guids, macs, vsd }) => ({ guids, macs, vsd });

async function refusedUntouched(t, model, file, options, expected) {
  const { dev, card } = openSim(t, `sim:${model}`, flashing);
  const before = Buffer.from(card.flash.contents);
  await t.rejects(dev.fw.burn(file, options), expected);
  t.ok(card.flash.cells.steps === 0 && card.flash.contents.equals(before), `${model} is untouched`);
}

for (const [model, options, route, slot] of [
  [FS2, {}, 'gateway', 0x80000],
  [FS2, { useFirmware: true }, 'firmware', 0x80000],
  [FS3, {}, 'firmware', 0x100000],
  [FS3, { overrideCacheReplacement: true }, 'gateway', 0x100000],
  [`${FS3},update=mcc`, {}, 'mcc', 0x100000],
  [FS4, {}, 'mcc', 0x100000],
  [FS4, { firmwareControl: false }, 'firmware', 0x100000],
  ['cx7,size=32', { overrideCacheReplacement: true }, 'gateway', 0x1000000],
  [`${FS4},update=secure`, {}, 'mcc', 0x100000],
]) {
  t.test(`${model} is burnt by ${route}, and keeps its identity`, async (t) => {
    const { dev, card, session } = openSim(t, `sim:${model}`, flashing);
    const before = await dev.fw.query(options);
    const { contents } = openSim(t, `sim:${model},fw=40.1.2`).card.flash;
    const image = scratchFile('new.bin', contents);
    const phases = new Set();
    const result = await dev.fw.burn(image, {
      ...options,
      onProgress: ({ phase }) => phases.add(phase),
    });
    t.has(result, { route, failsafe: true, identityKept: true, next: { version: '40.1.0002' } });
    t.ok(phases.has(route === 'mcc' ? 'Sending the image' : 'Reading back'));
    if (!options.overrideCacheReplacement)
      t.has(await dev.fw.query(options), {
        version: '40.1.0002',
        runningVersion: before.version,
        pending: true,
      });
    card.reset();
    t.has(card.board, { version: [40, 1, 2], slot });
    const after = session.open(card.spec.name).fw;
    t.strictSame(identityOf(await after.query()), identityOf(before));
    t.has(await after.verify(), { ok: true });
  });
}

t.test('a wrong or broken image is refused before the first write', async (t) => {
  for (const model of [FS2, FS3, FS4]) {
    const good = readFileSync(await newer(model));
    const flipped = Buffer.from(good);
    flipped[model === FS2 ? 0x400 : model === FS3 ? 0x3500 : 0x4500] ^= 1;
    const other = { [FS2]: 'cx3', [FS3]: 'cx4lx,size=2', [FS4]: 'bf,size=2' }[model];
    for (const [file, code, message] of [
      [await newer(`${model},psid=OTHER`), 'wrong-image', /the image's is OTHER/],
      [await newer(other), 'wrong-image', /the image is for .* and this chip is/],
      [await newer(model === FS2 ? FS3 : FS2), 'wrong-image', /the image is FS\d, and/],
      [scratchFile('flipped.bin', flipped), 'bad-file', /bad CRC/],
      [scratchFile('cut.bin', good.subarray(0, good.length - 0x400)), 'bad-file', /cut short/],
      [scratchFile('empty.bin', ''), 'no-image', /no firmware image/],
      [await imageOf(model), 'not-newer', /the same as/],
    ])
      await refusedUntouched(t, model, file, {}, { code, message });
    await refusedUntouched(
      t,
      `${model},protect=0x1c`,
      await newer(model),
      {},
      { code: 'write-protected' },
    );
  }
});

t.test('protection of the device data alone stops only a burn that would rewrite it', async (t) => {
  const model = `${FS3},protect=0x50`;
  await refusedUntouched(
    t,
    model,
    await newer(FS3),
    { failsafe: false, useImageDeviceData: true },
    { code: 'write-protected' },
  );
  t.has(await openSim(t, `sim:${model}`, flashing).dev.fw.burn(await newer(FS3)), {
    protection: [{ count: 8 }],
  });
});

t.test('secure firmware yields to no flag', async (t) => {
  const model = `${FS4},update=secure`;
  await refusedUntouched(
    t,
    model,
    await newer(`${FS4},psid=OTHER`),
    { allowPsidChange: true },
    { hint: /no flag overrides/i },
  );
  await refusedUntouched(
    t,
    model,
    await newer(FS4),
    { failsafe: false },
    { hint: /No flag overrides/ },
  );
  await refusedUntouched(
    t,
    model,
    await newer(FS4),
    {},
    { message: /the image is unsigned/, hint: /boot the old image/ },
  );
});

t.test('a worn cell is caught, and the old image still boots', async (t) => {
  const file = await newer(FS2);
  const offset = readFileSync(file).findIndex((byte, at) => at > 0x400 && byte % 2 === 0);
  const { dev, card } = openSim(t, `sim:${FS2},worn=${0x80000 + offset}`, flashing);
  await t.rejects(dev.fw.burn(file), {
    code: 'verify-failed',
    message: new RegExp(`0x${(0x80000 + offset).toString(16)} reads`),
    hint: /stopped while reading back .* boot the old image, 2.42.5000, .* retry is safe/,
  });
  card.reset();
  t.strictSame(card.board.version, [2, 42, 5000]);
  await dev.fw.burn(file, { verify: false });
  t.has(await dev.fw.verify(), { ok: false }, 'without the read-back it goes unnoticed');
});

for (const [model, phase] of [
  [FS2, 'Writing'],
  [FS4, 'Sending the image'],
]) {
  t.test(`cancelling a burn of ${model} frees every lock, and says what boots`, async (t) => {
    const { dev, card, session } = openSim(t, `sim:${model}`, flashing);
    const [stop, warnings] = [new AbortController(), []];
    session.hooks.warn = (text) => warnings.push(text);
    const onProgress = (progress) => progress.phase === phase && stop.abort();
    await t.rejects(dev.fw.burn(await newer(model), { signal: stop.signal, onProgress }), {
      code: 'interrupted',
    });
    t.match(warnings, { length: 1, 0: /stopped while (writing|sending).* boot the old image/ });
    t.strictSame(card.semaphores.held(), {});
  });
}

t.test('two burns at once exclude each other', async (t) => {
  const { dev } = openSim(t, `sim:${FS3}`, flashing);
  const file = await newer(FS3);
  const rival = async () => !!(await dev.fw.burn(file));
  await t.rejects(dev.fw.burn(file, { confirm: rival }), { message: /another tool has changed/ });
  t.has(await dev.fw.verify(), { ok: true });
  await t.rejects(dev.fw.burn(await imageOf(`${FS3},fw=41.1.1`)), {
    code: 'declined',
    message: /waiting for a reset/,
  });
});

t.test('a pending update that firmware will not overwrite is named', async (t) => {
  for (const model of [FS3, FS4])
    await refusedUntouched(
      t,
      `${model},fault=reset-pending`,
      await newer(model),
      {},
      { code: 'firmware-refused', [model === FS3 ? 'hint' : 'message']: /waiting for a reset/ },
    );
});

t.test('what an FS2 burn carries over', async (t) => {
  const [pxe, uefi] = [romFile(), romFile({ kind: 0x11, version: [14, 1, 2] })];
  const flash = await imageOf(FS2, { rom: uefi, vsd: 'mine', guid: '10', mac: '20' });
  const [bare, withPxe] = [await newer(FS2, { vsd: 'theirs' }), await newer(FS2, { rom: pxe })];
  async function burnt(file, options) {
    const { fw } = openSim(t, `sim:${FS2},flash=${flash}`, flashing).dev;
    const { rom, romsLost, questions } = await fw.burn(file, { yes: true, ...options });
    const { roms, guids, macs, vsd } = await fw.query();
    return [
      rom,
      romsLost.join(),
      questions.map(({ id }) => id).join(),
      roms.map(({ type }) => type).join(),
      guids[3],
      macs[1],
      vsd,
    ].join(' ');
  }
  const kept = '0000000000000013 000000000021';
  t.equal(await burnt(bare), `kept   UEFI ${kept} mine`);
  t.equal(await burnt(bare, { quick: true }), `kept   UEFI ${kept} mine`);
  t.equal(
    await burnt(bare, { useImageRom: true, useImageVsd: true }),
    `lost UEFI   ${kept} theirs`,
  );
  t.equal(await burnt(withPxe), `replaced UEFI rom PXE ${kept} mine`);
  t.equal(await burnt(withPxe, { useDeviceRom: true, vsd: 'new' }), `kept   UEFI ${kept} new`);
  t.equal(
    await burnt(bare, { useImageGuids: true }),
    'kept  identity UEFI 0200c90300000303 0200c9000301 mine',
  );
  t.equal(
    await burnt(bare, { mac: 'a0' }),
    'kept  identity UEFI 0000000000000013 0000000000a1 mine',
  );
  await refusedUntouched(t, FS2, bare, { mac: '010000000000' }, { message: /bit 40/ });
  await refusedUntouched(
    t,
    FS2,
    await newer(FS2, { rom: romFile({ deviceId: 7 }) }),
    {},
    { message: /ROM is for device 7/ },
  );
});

t.test("an FS3 burn takes the image's ROM, unless told to keep the card's", async (t) => {
  const model = `${FS3},update=mcc`;
  const flash = await imageOf(model, { rom: romFile() });
  const { fw } = openSim(t, `sim:${model},flash=${flash}`, flashing).dev;
  t.has(await fw.plan(await newer(model), { firmwareControl: false }), {
    rom: 'lost',
    romsLost: ['PXE'],
  });
  t.has(await fw.burn(await newer(model), { useDeviceRom: true }), {
    rom: 'kept',
    route: 'firmware',
  });
  t.has(await fw.verify(), { ok: true, digestChecked: true });
  t.strictSame(await fw.rom(), await openImage(flash).fw.rom());
  await refusedUntouched(t, FS3, await newer(FS3), { guid: '1' }, { hint: /sg and sv/ });
});

t.test('a blank flash needs -nofs and an identity', async (t) => {
  for (const model of [FS2, FS3, FS4]) {
    const blank = model.replace(/^\w+/, '$&-recovery');
    const file = await newer(model);
    await refusedUntouched(t, blank, file, {}, { code: 'no-image', hint: /-nofs/ });
    await refusedUntouched(t, blank, file, { failsafe: false }, { hint: /-guid and -mac/ });
    const { dev, card, session } = openSim(t, `sim:${blank}`, flashing);
    const options = {
      failsafe: false,
      guid: '0002c90300001000',
      mac: '0002c9001000',
      useImageDeviceData: model !== FS2,
    };
    t.has(await dev.fw.burn(file, options), { current: null, activation: 'power cycle' });
    card.reset();
    const booted = session.open(card.spec.name);
    t.equal(booted.info.recovery, false);
    t.has(await booted.fw.query(), {
      runningVersion: '40.1.0002',
      guids: [options.guid],
      macs: [options.mac],
    });
  }
});

t.test('an FS4 card whose image is gone keeps its device data', async (t) => {
  const { dev, card, session } = openSim(t, `sim:${FS4}`, flashing);
  const { guids } = await dev.fw.query();
  card.flash.contents.fill(0xff, 0, 16);
  card.reset();
  const { fw } = session.open(card.spec.name, ['flash']);
  await t.rejects(fw.burn(await newer(`${FS4},psid=OTHER`), { failsafe: false }), {
    code: 'wrong-image',
  });
  await fw.burn(await newer(FS4, { uid: '77' }), { failsafe: false });
  t.has(await fw.query(), { version: '40.1.0002', guids });
});

t.test('both slots, a flat image, and one too large', async (t) => {
  const { dev, card } = openSim(t, `sim:${FS2}`, flashing);
  const file = await newer(FS2);
  await dev.fw.burn(file, { dualImage: true });
  t.match(await dev.fw.verify(), { ok: true, images: [{ slot: 0 }, { slot: 0x80000 }] });
  const flat = await reshapedFs2(file, (head) => head.fill(0, 0x28, 0x2c));
  await refusedUntouched(t, FS2, flat, {}, { message: /the image is not failsafe/ });
  await dev.fw.burn(flat, { failsafe: false, yes: true });
  card.reset();
  t.has(await dev.fw.query(), { failsafe: false, slot: 0, runningVersion: '40.1.0002' });
  const data = Buffer.alloc(1 << 20);
  const header = Buffer.from('00000001000400000000000000000000', 'hex');
  const large = await reshapedFs2(file, (_, sections) =>
    sections.push({ type: 1, bytes: data.length, header, data }),
  );
  await refusedUntouched(t, FS2, large, {}, { message: /its slot holds 1048576/ });
});

t.test('the boot address, and the log of what was replaced', async (t) => {
  for (const [model, address, value] of [
    ['cx2', 0xf0000, 0x8000006],
    [FS2, 0xf0000, 0x8000000],
    ['spectrum2,size=2,update=legacy', 0xf0080, 0x100000],
  ]) {
    const { dev, card } = openSim(t, `sim:${model}`, flashing);
    await dev.fw.burn(await imageOf(`${model},fw=40.2000.1`), { yes: true });
    t.equal(card.cr.peek(address), value);
  }
  const log = readFileSync(join(process.env.XDG_STATE_HOME, 'mftsh/burns.jsonl'), 'utf8');
  t.has(JSON.parse(log.trim().split('\n').at(-1)), {
    replaced: { version: '29.2000.2162', psid: 'SIM_0000000590' },
  });
});

t.test('versions compare by era first', async (t) => {
  const rising = ['10.10.5000', '12.100.6440', '12.14.2036', '12.28.0001', '12.28.2006'];
  t.strictSame(rising.toReversed().sort(compareVersions), rising);
});

t.test('a timestamp, an edit meanwhile, and a pending update stop what they must', async (t) => {
  for (const model of [FS3, `${FS3},update=mcc`]) {
    const guarded = `${model},fault=timestamp`;
    await refusedUntouched(t, guarded, await newer(model), {}, { message: /timestamp/ });
  }
  const { fw } = openSim(t, `sim:${FS3}`, flashing).dev;
  const confirm = async () => !!(await fw.setVsd('meanwhile'));
  await t.rejects(fw.burn(await newer(FS3), { confirm }), { message: /another tool has changed/ });
  await fw.burn(await newer(FS3));
  await t.rejects(fw.setRom(romFile()), { message: /waiting for a reset/ });
});

t.test('what mstflint goes on without stops no burn, however it is refused', async (t) => {
  const [MCQI, MQIS, MNVDA, MLOCK] = [0x9061, 0x9064, 0x9024, 0x402d];
  const { dev, card } = openSim(t, `sim:${FS4}`, flashing);
  const answer = card.firmware.accessRegister.bind(card.firmware);
  let status;
  card.firmware.accessRegister = (frame) => {
    const id = frame.readUInt16BE(4);
    const isOfPending = id === MCQI && frame[20] >= 0x80;
    answer(frame);
    if (isOfPending || [MQIS, MNVDA, MLOCK].includes(id)) frame[2] = status;
  };
  for (status of [6, 0x24, 0x70])
    t.has(await dev.fw.query(), { version: '16.35.2000', pending: false }, `status ${status}`);
  t.has(await dev.fw.burn(await newer(FS4)), { route: 'mcc', next: { version: '40.1.0002' } });
  status = 1;
  await t.rejects(dev.fw.query(), { message: /busy/ }, 'busy firmware has not said');
});

t.test('boot digests outlive a burn and a read, and rule out a new ROM', async (t) => {
  const [file, address, digests] = await withBootDigests('cx6,size=2,update=legacy,fw=40.1.1');
  const { fw } = openSim(t, 'sim:cx6,size=2,update=legacy', flashing).dev;
  const copy = join(scratch(), 'copy.bin');
  await fw.burn(file);
  await fw.save(copy);
  t.strictSame(readFileSync(copy).subarray(address, address + digests.length), digests);
  await t.rejects(openImage(file).fw.setRom(romFile(), { output: copy }), { message: /is signed/ });
});

t.test('with -nofs, the image of a ConnectX-5 Ex needs a chip of that speed', async (t) => {
  const bytes = readFileSync(await newer(`${FS4},update=legacy`));
  const [entry, info] = [bytes.subarray(0x2020, 0x2040), bytes.subarray(0x4000, 0x4400)];
  info.writeUInt16BE(0x1019, 0x1c);
  entry.writeUInt16BE(imageCrc(info), 0x1a);
  sealed(entry);
  const { dev } = openSim(t, `sim:${FS4},update=legacy`, { allow: ['write'] });
  const plan = () => dev.fw.plan(scratchFile('ex.bin', bytes), { failsafe: false });
  dev.cr.write(0xf0c0c, 0x3fffffff);
  await t.rejects(plan(), { code: 'wrong-image', message: /ConnectX-5 Ex/ });
  dev.cr.write(0xf0c0c, 0x40000000);
  t.has(await plan(), { failsafe: false });
});

t.test('slots that grow from 4 to 8 MiB leave both old ones alone', async (t) => {
  const { fw } = openSim(t, 'sim:cx4', flashing).dev;
  t.has(await fw.burn(await imageOf('cx4,fw=2.1.1')), { next: { slot: 0x400000 } });
  const grown = readFileSync(await newer('cx4'));
  grown[0x25] = 23;
  t.has(await fw.plan(scratchFile('grown.bin', grown)), {
    failsafe: true,
    next: { slot: 0x800000 },
  });
});
