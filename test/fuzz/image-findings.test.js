// What fuzzing has found in images, each cut down to its cause.
import { join } from 'node:path';
import t from 'tap';
import { sealed } from '../../transports/file/image-crc.ts';
import { scratch, scratchFile } from '../support/paths.js';
import { simulatedSeed } from './images.js';
import { session } from './subjects.js';

const [MAIN_CODE, VPD_R0] = [0x03, 0xe3];

/** Moves a section's entry. Its contents are copied too, unless it has none. */
function withSectionAt({ data: original, tables: [itoc] }, type, address) {
  let at = itoc + 32;
  while (original[at] !== type) at += 32;
  const from = original.readUInt32BE(at + 0x14) & 0x7ffffffc;
  const contents = original.subarray(from, from + (original.readUInt32BE(at) & 0xfffffc));
  const data = Buffer.from(original);
  if (contents.length > 0) data.set(contents, address);
  data.writeUInt32BE(address, at + 0x14);
  sealed(data.subarray(at, at + 32));
  return session.openWith('openImage', [scratchFile('image.bin', data)]).fw;
}

const output = join(scratch(), 'output.bin');

t.test('an empty section far past the end of the file', async (t) => {
  const fw = withSectionAt(await simulatedSeed('cx4'), VPD_R0, 0x7ffffffc);
  const vpd = scratchFile('vpd.bin', Buffer.of(0x82, 0, 0, 0x78));
  await t.rejects(fw.setVpd(vpd, { output }), { code: 'bad-file' });
  await t.rejects(fw.save(output), { code: 'bad-file' });
});

t.test('firmware in the sector of the DTOC', async (t) => {
  const seed = await simulatedSeed('cx5');
  const fw = withSectionAt(seed, MAIN_CODE, seed.tables[1] + 0x400);
  await t.rejects(fw.save(output), { code: 'bad-file' });
});
