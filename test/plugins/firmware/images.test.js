import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { zipSync } from 'fflate';
import t from 'tap';
import { payloadOf } from '../../../plugins/firmware/image/digest.ts';
import { bufferMedium } from '../../../plugins/firmware/image/model.ts';
import { readImage } from '../../../plugins/firmware/image/read.ts';
import { pointerCrc, sealed } from '../../../transports/file/image-crc.ts';
import {
  VPD_BYTES,
  imageOf,
  mfa2Bytes,
  mfaBytes,
  openImage,
  realFile,
  realImage,
  romBytes,
  romFile,
  withHashFile,
  xz,
} from '../../support/images.js';
import { openSim } from '../../support/lab.js';
import { needs, program, samples } from '../../support/needs.js';
import { fixture, sample, scratch, scratchFile } from '../../support/paths.js';

const flashing = { allow: ['flash'] };
const withXz = program('xz', 'xz-utils');
const [FS2, FS3, FS4] = ['cx3pro', 'cx4,size=1,update=mcc', 'cx5,size=1'];
const fresh = (name = 'out.bin') => join(scratch(), name);

async function tampered(model, change) {
  const bytes = readFileSync(await imageOf(model));
  change(bytes);
  return openImage(scratchFile('tampered.bin', bytes)).fw;
}

t.test('verify fails where only the whole-image CRC or the digest is wrong', async (t) => {
  const fs2 = await tampered(FS2, (bytes) => bytes[0x10]++);
  t.match(await fs2.verify(), { ok: false, problem: /Full Image at 0x0 has a bad CRC/ });
  t.has(await fs2.query(), { version: '2.42.5000' });
  for (const model of [FS3, FS4]) {
    const fw = await tampered(model, (bytes) => bytes[model === FS3 ? 0x10 : 0x100]++);
    t.match(await fw.verify(), { ok: false, problem: /SHA-256/ });
    await t.rejects(
      fw.setRom(romFile(), { output: fresh() }),
      { message: /SHA-256/ },
      'an edit does not hide it',
    );
  }
});

t.test('FS5 and encrypted images are named', async (t) => {
  await t.rejects((await tampered(FS4, (bytes) => (bytes[0x10] = 2))).query(), {
    message: /an FS5 image/,
    hint: /cannot verify/,
  });
  const encrypted = await tampered(FS4, (bytes) => {
    bytes.fill(0x5a, 0x2000, 0x4000).writeUInt32BE(0x4000, 0x68);
    bytes.writeUInt32BE(pointerCrc(0x4000), 0x6c);
  });
  t.has(await encrypted.query(), {
    encrypted: true,
    version: '16.35.2000',
    guids: ['0200c90300000300'],
  });
  for (const refused of [encrypted.verify(), encrypted.ini()])
    await t.rejects(refused, { message: /is encrypted, so mftsh cannot/ });
});

t.test('a chain that loops is refused', async (t) => {
  const looped = await tampered(FS2, (bytes) => {
    bytes.writeUInt32BE(0x58, 0x64);
    sealed(bytes.subarray(0x58, 0x58 + 68));
  });
  await t.rejects(looped.query(), { message: /turns back/ });
});

t.test('striped files and blank GUIDs', async (t) => {
  const big = scratchFile('big.mrom', Buffer.concat([romBytes()], 0x90000));
  const flat = await imageOf(FS2, { rom: big });
  const striped = fresh();
  await openImage(flat).fw.save(striped, { striped: true, blankGuids: true });
  t.equal(statSync(striped).size, statSync(flat).size + 0x80000);
  t.match(await openImage(striped).fw.verify(), { problem: /bad CRC/ });
  const { fw } = openImage(striped, { striped: true });
  t.match(await fw.verify(), { ok: false, problem: /GUIDs are blank/ });

  for (const crc of [true, false]) {
    const { dev, card } = openSim(t, `sim:${FS2},flash=${striped}`, flashing);
    await dev.fw.setGuids({ guid: '0200c90300000300', mac: '0200c9000300', crc });
    t.equal(card.flash.cells.steps, crc ? 2 : 1, 'no erase');
    t.equal((await dev.fw.verify()).images[0].parts.at(-1).status, crc ? 'ok' : 'blank');
  }
  await fw.setGuids({ guid: '0200c90300000300', mac: '0200c9000300', output: striped });
  t.has(await fw.compare(flat), { same: true });
});

t.test('the UIDs of BridgeX, and of two ports', async (t) => {
  const { guids } = await openImage(
    await imageOf('bridgex', { uid: '0002c90300001000' }),
  ).fw.query();
  t.strictSame(
    [0, 6, 7, 11, 12, 13, 14, 25, 26, 28].map((index) => guids[index]),
    [
      '00000002c9001000',
      '00000002c9001006',
      '20000002c9001003',
      '0002c90300001000',
      '0002c90300001001',
      '20010002c9001003',
      '00000002c9001008',
      '0002c90300001000',
      '0002c90300001009',
      '0002c90300001007',
    ],
  );
  const { fw } = openImage(await imageOf('connectib,size=1', { uid: '0002c90300001000' }));
  t.has(await fw.query(), {
    guids: ['0002c90300001000', '0002c90300001004'],
    macs: ['0002c9001000', '0002c9001004'],
  });
  await t.rejects(fw.setGuids({ guid: '1', output: fresh() }), {
    message: /takes uid, and not guid/,
  });
});

for (const model of [FS2, FS3, FS4]) {
  t.test(`edits of ${model} agree on a card and in a file`, async (t) => {
    const file = await imageOf(model);
    const { dev, card, session } = openSim(t, `sim:${model}`, flashing);
    session.hooks.warn = () => undefined;
    const vpd = scratchFile('vpd.bin', VPD_BYTES);
    const edits = [
      (fw, options) => fw.setGuids({ guid: '10', mac: '20', ...options }),
      (fw, options) => fw.setVsd('rack 12', options),
      (fw, options) => fw.setRom(romFile(), options),
      (fw, options) => fw.setRom(romFile({ version: [3, 5, 9] }), options),
      ...(model === FS2
        ? []
        : [
            (fw, options) => fw.setGuids({ uid: '30', factory: true, ...options }),
            (fw, options) => fw.setVpd(vpd, options),
          ]),
    ];
    for (const edit of edits) {
      await edit(dev.fw, { overrideCacheReplacement: model !== FS2 });
      await edit(openImage(file).fw, { output: file });
    }
    card.reset();
    const { fw } = openImage(file);
    t.has(await fw.query(), {
      vsd: 'rack 12',
      guids: ['0000000000000010'],
      macs: ['000000000020'],
      roms: [{ version: '3.5.9' }],
    });
    for (const each of [fw, dev.fw])
      t.has(await each.verify(), { ok: true, digestChecked: model !== FS2 });
    t.has(await dev.fw.compare(file), { same: true });
    if (model !== FS2)
      t.has(dev.vpd.read(), { name: 'Card', readOnly: { PN: 'PN-123' }, checksumOk: true });
    await fw.removeRom({ output: file });
    t.has(await fw.compare(await imageOf(model)), { sameFirmware: true, same: false });
  });
}

t.test('edits that must be refused', async (t) => {
  const file = await imageOf(FS3);
  await t.rejects(openImage(file).fw.setVsd('x'), { message: /needs { output }/ });
  await t.rejects(openImage(file).fw.setRom(scratchFile('a.mrom', 'text'), { output: file }), {
    message: /55 aa/,
  });
  await t.rejects(openImage(file).fw.setKey('1', { output: file }), { message: /holds no key/ });
  const legacy = openSim(t, 'sim:cx4,size=1', flashing).dev;
  await t.rejects(legacy.fw.setGuids({ guid: '1' }), { hint: /override_cache_replacement/ });
  await t.rejects(openSim(t, `sim:${FS4}`).dev.fw.setVsd('x'), { code: 'permission' });
  const signed = scratchFile(
    'signed.bin',
    openSim(t, `sim:${FS4},update=secure`).card.flash.contents,
  );
  await t.rejects(openImage(signed).fw.setRom(romFile(), { output: signed }), {
    message: /is signed/,
  });
});

t.test('compare names the sections and the keys', async (t) => {
  const result = await openImage(await imageOf(FS4)).fw.compare(
    await imageOf(`${FS4},fw=16.35.3000`),
  );
  t.strictSame(
    result.sections.map(({ name }) => name),
    ['IMAGE_INFO', 'MAIN_CODE', 'DBG_FW_INI', 'IMAGE_SIGNATURE_256'],
  );
  t.strictSame(result.ini, [{ name: 'ADAPTER.build', first: '2000', second: '3000' }]);
  t.equal(await openImage(await withHashFile(await imageOf(FS2), 'a b\n')).fw.hashes(), 'a b\n');
});

t.test('archives give the image for a PSID', needs(withXz), async (t) => {
  const [other, ours] = [
    readFileSync(await imageOf(`${FS4},psid=OTHER`)),
    readFileSync(await imageOf(`${FS4},fw=17.1.1`)),
  ];
  const psid = 'SIM_0000000525';
  const mfa = mfaBytes({ OTHER: other, [psid]: ours });
  const archives = {
    xz: xz(ours),
    zip: zipSync({ 'a.bin': other, 'notes.txt': Buffer.from('x'), 'fw/b.bin': ours }),
    mfa,
    nested: zipSync({ 'srcs.mfa': mfa }),
    mfa2: mfa2Bytes(psid, payloadOf(await readImage(bufferMedium('', ours), { wants: 'all' }))),
  };
  for (const [kind, bytes] of Object.entries(archives)) {
    const file = scratchFile(kind, bytes);
    t.has(await openImage(file, { psid }).fw.verify(), { ok: true, digestChecked: true }, kind);
    await t.rejects(openImage(file, { psid: 'NONE' }).fw.query(), {
      message: /no image for PSID NONE/,
      hint: psid,
    });
    await t.rejects(openImage(file, { psid }).fw.setVsd('x', { output: file }), {
      message: /cannot be edited/,
    });
    const { dev } = openSim(t, `sim:${FS4}`, flashing);
    t.has(await dev.fw.burn(file, { firmwareControl: kind !== 'mfa2' }), {
      next: { version: '17.1.0001' },
    });
    await t.rejects(openImage(scratchFile(kind, bytes.subarray(0, -30)), { psid }).fw.query(), {
      code: 'bad-file',
    });
  }
  const stored = Buffer.from(zipSync({ 'a.bin': ours }, { level: 0 }));
  stored[0x140] ^= 1;
  await t.rejects(openImage(scratchFile('a', stored)).fw.query(), { message: /CRC-32 of a.bin/ });
  await t.rejects(
    openImage(scratchFile('a', zipSync({ 'a.bin': ours, 'b.bin': ours })), { psid }).fw.query(),
    { message: /more than one image/ },
  );
  await t.rejects(openImage(scratchFile('a', mfa)).fw.query(), { message: /images for 2 boards/ });
  await t.rejects(openImage(scratchFile('a', xz(xz(xz(ours))))).fw.query(), {
    message: /nested over 2/,
  });
});

t.test('the published archives', needs(samples, withXz), async (t) => {
  const published = (name, psid) => openImage(sample(`firmware/${name}`), { psid }).fw;
  t.has(await openImage(`${realFile('cx3')}.zip`).fw.compare(realFile('cx3')), { same: true });
  const mfa = published('fw-SPC2-rel-29_1961_0006-EVB.mfa', 'MT_0000000199');
  t.match(await mfa.boards(), { length: 6, 0: { partNumber: 'MSN3700-Cxxx_Ax' } });
  t.has(await mfa.compare(realFile('spectrum2Old')), { same: true });
  t.has(
    await published('mlxsw_spectrum-13.1620.192.mfa2', 'MT_0000000033').compare(
      realFile('spectrumOther'),
    ),
    { sameSections: 15, facts: { length: 0 }, ini: { length: 0 } },
  );
  t.has(await published('mlxsw_spectrum2-29.2000.2714.mfa2', 'MT_0000000199').verify(), {
    ok: true,
    digestChecked: true,
  });
});

for (const [model, from, to, options, version] of [
  ['spectrum', 'spectrumOld', 'spectrumNew', {}, '13.2000.2162'],
  ['spectrum2', 'spectrum2Old', 'spectrum2New', {}, '29.2000.2162'],
  // Its slots grow from 4 to 16 MiB, which only firmware does in a failsafe way.
  [
    'spectrum2',
    'spectrum2Old',
    'spectrum2New',
    { overrideCacheReplacement: true, failsafe: false },
    '29.2000.2162',
  ],
]) {
  t.test(
    `the real upgrade of ${model} ${Object.keys(options)}`,
    needs(samples, withXz),
    async (t) => {
      const old = realImage(from);
      await openImage(old).fw.setGuids({ uid: '0002c90300001000', output: old });
      const { dev, card, session } = openSim(t, `sim:${model},flash=${old}`, flashing);
      await dev.fw.burn(realFile(to), options);
      card.reset();
      t.has(await session.open(card.spec.name).fw.query(), {
        version,
        runningVersion: version,
        guids: ['0002c90300001000'],
      });
      const flash = openImage(scratchFile('flash.bin', card.flash.contents)).fw;
      t.has(await flash.verify(), { ok: true, digestChecked: true });
      t.has(await flash.compare(realFile(to)), { sameFirmware: true });
    },
  );
}

for (const model of [FS2, FS3, FS4]) {
  t.test(`a backup brings ${model} back from recovery`, async (t) => {
    const flash = await imageOf(model, {
      uid: '0002c90300001000',
      factory: true,
      vsd: 'rack 12',
      rom: romFile(),
    });
    const { dev, card, session } = openSim(t, `sim:${model},flash=${flash}`, { allow: ['write'] });
    const file = fresh('card.mftbackup');
    dev.vpd.set({ V1: 'kept' });
    t.has(await dev.fw.backup(file), { guids: ['0002c90300001000'] });
    await t.rejects(dev.fw.backup(file), { message: /exists already/ });
    dev.vpd.set({ V1: 'lost' });
    card.flash.contents.fill(0xff);
    card.reset();
    const dead = session.open(card.spec.name, ['flash']);
    t.strictSame([dead.info.recovery, (await dead.fw.restore(file)).failsafe], [true, false]);
    card.reset();
    const back = session.open(card.spec.name, ['flash']);
    t.has(await back.fw.compare(flash), { same: true });
    t.strictSame([back.info.recovery, back.vpd.read().writable.V1], [false, 'kept']);
    t.has(await back.fw.restore(file), { failsafe: true, identityKept: true });
    await t.rejects(openSim(t, `sim:${model}`, flashing).dev.fw.restore(file), {
      code: 'declined',
      message: /the backup is of GUID 0002c90300001000/,
    });
  });
}

t.test('version 1 of a backup opens', async (t) => {
  const { dev } = openSim(t, 'sim:cx3pro-recovery', flashing);
  await dev.fw.restore(fixture('backup-v1.mftbackup'));
  t.has(await dev.fw.query(), { version: '2.42.5000', guids: ['0200c90300000400'] });
});

t.test("another card's backup is noticed, even with no image or GUID left", async (t) => {
  for (const model of [FS3, FS4]) {
    const [ours, theirs] = [
      await imageOf(model, { guid: '0', mac: '20', factory: true }),
      await imageOf(model, { guid: '0', mac: '30', factory: true }),
    ];
    const file = fresh('other.mftbackup');
    await openSim(t, `sim:${model},flash=${theirs}`).dev.fw.backup(file);
    const { dev, card, session } = openSim(t, `sim:${model},flash=${ours}`, flashing);
    const asked = {
      code: 'declined',
      message: /has GUID none, MAC 000000000020, and the backup is of GUID none, MAC 000000000030/,
    };
    await t.rejects(dev.fw.restore(file), asked);
    card.flash.contents.fill(0, 0, 4);
    card.reset();
    await t.rejects(session.open(card.spec.name, ['flash']).fw.restore(file), asked);
  }
});

t.test('a restore undoes a GUID that firmware keeps, and stays failsafe', async (t) => {
  const { fw } = openSim(t, `sim:${FS4}`, flashing).dev;
  const file = fresh('card.mftbackup');
  await fw.setGuids({ guid: '5000' });
  await fw.backup(file);
  await fw.setGuids({ guid: '6000' });
  t.has(await fw.restore(file), { route: 'mcc', failsafe: true });
  t.has(await fw.query(), { guids: ['0000000000005000'] });
});
