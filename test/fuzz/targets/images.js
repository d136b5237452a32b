import { readFileSync } from 'node:fs';
import { readRomFile, romsIn } from '../../../plugins/firmware/image/rom.ts';
import { scratchFile } from '../../support/paths.js';
import { imageSeed, mutatedImage, simulatedSeed } from '../images.js';
import { mutatedBytes } from '../mutate.js';
import { opening, session } from '../subjects.js';

const MODELS = { FS2: 'cx3pro', FS3: 'cx4', FS4: 'cx5' };

function withChecksum(rom) {
  const first = rom.subarray(0, rom[2] * 512);
  if (first.length > 0) first[first.length - 1] -= first.reduce((sum, byte) => sum + byte, 0);
  return rom;
}

export async function parsers(extras) {
  const record = Buffer.from('\x55\xaa\x01mlxsign:\x03\0\x10\0\xf0\x02\x04\0\x01\0\0\0', 'latin1');
  const rom = withChecksum(Buffer.concat([record], 512));
  const romFile = scratchFile('boot.mrom', rom);
  const vpdFile = scratchFile('vpd.bin', Buffer.of(0x82, 0, 0, 0x78));
  const output = scratchFile('edited.bin', '');
  const uses = [
    (fw) => fw.query(),
    (fw) => fw.query({ quick: true }),
    (fw) => fw.verify(),
    (fw) => fw.ini(),
    (fw) => fw.rom(),
    (fw, path) => fw.compare(path),
    (fw) => fw.save(output),
    (fw) => fw.setGuids({ uid: '0002c90300001000', output }),
    (fw) => fw.setGuids({ uid: '0002c90300001000', factory: true, output }),
    (fw) => fw.setVsd('rack 12', { output }),
    (fw) => fw.setVpd(vpdFile, { output }),
    (fw) => fw.setRom(romFile, { allowRomChange: true, output }),
  ];
  function parserOf(seed) {
    const card = session.open(`sim:${MODELS[seed.format]}`);
    const anyBoard = { allowPsidChange: true, checkChip: false };
    return {
      make: (random) => mutatedImage(seed, random),
      steps: [
        ...uses.map((use) => opening('openImage', ({ fw }, path) => use(fw, path))),
        opening('openImage', ({ fw }) => fw.verify(), { striped: true }),
        (path) => card.fw.plan(path, anyBoard),
      ],
    };
  }
  const all = {};
  for (const [format, model] of Object.entries(MODELS))
    all[format] = parserOf(await simulatedSeed(model));
  for (const path of extras) all[path] = parserOf(await imageSeed(readFileSync(path)));
  all.ROM = {
    make: (random) => withChecksum(mutatedBytes(rom, random)),
    steps: [(path) => romsIn(readRomFile(path))],
  };
  return all;
}
