// Small images, ROMs and archives, made here.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32, deflateSync } from 'node:zlib';
import { buildFs2, relinked } from '../../plugins/firmware/image/fs2.ts';
import { bufferMedium } from '../../plugins/firmware/image/model.ts';
import { readImage } from '../../plugins/firmware/image/read.ts';
import { toBytes } from '../../transports/core/bits.ts';
import { pointerCrc } from '../../transports/file/image-crc.ts';
import { labSession } from './lab.js';
import { sample, scratch, scratchFile } from './paths.js';
import { run } from './run.js';

export const xz = (bytes) => run('xz', ['-0c'], { input: bytes, encoding: 'buffer' }).stdout;

const REAL = {
  cx3: 'fw-ConnectX3Pro-rel-2_42_5000-MCX312B-XCC_Ax-FlexBoot-3.4.752.bin',
  spectrumOld: 'fw-SPC-rel-13_1224_0142-MT_2750110033.bin.xz',
  spectrumOther: 'fw-SPC-rel-13_1620_0192-MT_0000000033.bin.xz',
  spectrumNew: 'fw-SPC-rel-13_2000_2162-MT_2750110033.bin.xz',
  spectrum2Old: 'fw-SPC2-rel-29_1961_0006-MT_0000000199.bin.xz',
  spectrum2New: 'fw-SPC2-rel-29_2000_2162-MT_0000000199.bin.xz',
};
export const REAL_IMAGES = Object.keys(REAL);
export const realFile = (key) => sample(`firmware/${REAL[key]}`);

/** A writable, unpacked copy of a real image. */
export function realImage(key) {
  const path = realFile(key);
  const unpack = () => run('xz', ['-dc', path], { encoding: 'buffer', input: undefined }).stdout;
  return scratchFile(`${key}.bin`, path.endsWith('.xz') ? unpack() : readFileSync(path));
}

export const openImage = (...args) => labSession().session.openWith('openImage', args);

/** The default image of a simulated card, such as `cx5,fw=16.36.1000`, as a file. */
export async function imageOf(model, changes) {
  const { session } = labSession();
  const file = join(scratch(), 'image.bin');
  await session
    .open(`sim:${model}`, ['flash'])
    .fw.save(file, { ...changes, overrideCacheReplacement: true });
  session.close();
  return file;
}

/** An option ROM with one version record. Kind 0x10 is PXE, and 0x11 UEFI. */
export function romBytes({ kind = 0x10, version = [3, 4, 1], deviceId = 0 } = {}) {
  const rom = Buffer.alloc(512);
  rom.set([0x55, 0xaa, 1]);
  rom.write('mlxsign:', 32);
  rom.set(
    toBytes([
      (kind << 16) | version[0],
      (version[1] << 16) | version[2],
      deviceId * 0x10000 + 0xff,
    ]).swap32(),
    40,
  );
  rom[511] = -rom.reduce((sum, byte) => sum + byte, 0) & 0xff;
  return rom;
}
export const romFile = (traits) => scratchFile('boot.mrom', romBytes(traits));

export const VPD_BYTES = Buffer.from(
  '\x82\x04\0Card\x90\x0d\0PN\x06PN-123RV\x01\x00\x78',
  'latin1',
);
VPD_BYTES[22] = -VPD_BYTES.subarray(0, 22).reduce((sum, byte) => sum + byte, 0) & 0xff;

/** An FS2 file after `change` has been given its head and its list of sections. */
export async function reshapedFs2(file, change) {
  const image = await readImage(bufferMedium(file, readFileSync(file)), { wants: 'all' });
  const sections = [...image.sections];
  change(image.head, sections);
  return scratchFile('image.bin', buildFs2(relinked(image, sections)));
}

export function withHashFile(file, text) {
  const packed = deflateSync(text);
  const data = Buffer.concat([packed], (packed.length + 3) & ~3);
  const section = {
    type: 12,
    bytes: data.length,
    header: toBytes([12, data.length / 4, 0, 0]),
    data,
  };
  return reshapedFs2(file, (_, sections) => sections.push(section));
}

const fixed = (text, bytes) => Buffer.concat([Buffer.from(text)], bytes);

/** `images` maps a PSID to its bytes. */
export function mfaBytes(images) {
  let offset = 0;
  const index = Object.values(images).map(({ length }) =>
    toBytes([(offset += length) - length, length, 1 << 16]),
  );
  const boards = Object.keys(images).map((psid, at) => {
    const facts = fixed(`\x01\0\0\x01PN\0PART-${at}\0`, 16);
    return Buffer.concat([
      fixed(psid, 32),
      Buffer.of(1, 0, 0, 16),
      facts,
      fixed(toBytes([at * 12, 1 << 16]), 40),
    ]);
  });
  const parts = [boards, index, Object.values(images)].map((contents, at) => {
    const packed = xz(Buffer.concat(contents));
    return Buffer.concat([toBytes([((at + 1) << 24) | 1, packed.length]), packed]);
  });
  const body = Buffer.concat([fixed('MFAR\0\0\0\x01', 16), ...parts]);
  return Buffer.concat([body, toBytes([crc32(body)])]);
}

export function mfa2Bytes(psid, payload) {
  const record = (type, body) =>
    fixed(
      Buffer.concat([toBytes([(type << 16) | body.length]), body]),
      4 + ((body.length + 3) & ~3),
    );
  const packed = xz(Buffer.concat([Buffer.from('#BIN.COMPONENT!#'), payload]));
  const head = Buffer.concat([
    Buffer.from('MLNX.MFA2.XZ.00!'),
    record(0x27, Buffer.alloc(32)),
    record(2, toBytes([0x10001, 0, packed.length])),
    record(0x2a, Buffer.from(psid)),
    record(0x22, toBytes([0x10000, 0])),
    record(4, toBytes([0, 0, 0, payload.length])),
  ]);
  head.writeUInt32BE(head.length, 60);
  head.set(createHash('sha256').update(head).update(packed).digest(), 20);
  return Buffer.concat([head, packed]);
}

/** What the examples of dev.fw name. */
export async function exampleFiles() {
  const backup = join(scratch(), 'card.mftbackup');
  await labSession().session.open('sim:cx5').fw.backup(backup);
  const cx3 = await imageOf('cx3');
  const files = {
    'new.bin': await imageOf('cx5,fw=16.36.1000'),
    'cx3.bin': cx3,
    'with-rom.bin': await imageOf('cx3', { rom: romFile() }),
    'with-hashes.bin': await withHashFile(cx3, 'a b\n'),
    'card.mftbackup': backup,
  };
  const read = Object.entries(files).map(([name, path]) => [name, readFileSync(path)]);
  return { ...Object.fromEntries(read), 'boot.mrom': romBytes(), 'vpd.bin': VPD_BYTES };
}

/** An FS4 image whose digest pointer leads past its last section. Returns it, that place and its bytes. */
export async function withBootDigests(model) {
  const [address, digests] = [0x9000, createHash('shake128', { outputLength: 192 }).digest()];
  const bytes = readFileSync(await imageOf(model));
  bytes.set(digests, address);
  bytes.writeUInt32BE(address, 0x48);
  bytes.writeUInt32BE(pointerCrc(address), 0x4c);
  return [scratchFile('digests.bin', bytes), address, digests];
}
