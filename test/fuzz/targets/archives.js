import { zipSync } from 'fflate';
import { join } from 'node:path';
import { scratch } from '../../support/paths.js';
import { backupFile, mfa, mfa2, xz } from '../archives.js';
import { mutatedImage, simulatedSeed } from '../images.js';
import { mutatedBytes, mutatedJson, overwritten } from '../mutate.js';
import { opening, session } from '../subjects.js';

const spoiling = (random) => (part) => (random.oneIn(5) ? mutatedBytes(part, random) : part);

export async function parsers() {
  const [fs2, fs4] = [await simulatedSeed('cx3pro'), await simulatedSeed('cx5')];
  const card = session.open('sim:cx3pro', ['flash']);
  const header = await card.fw.backup(join(scratch(), 'card.mftbackup'));
  const { psid } = header;
  const steps = [
    opening('openImage', ({ fw }) => fw.query()),
    opening('openImage', ({ fw }) => fw.boards()),
    opening('openImage', ({ fw }) => fw.verify(), { psid }),
  ];
  const inner = (seed, random) => (random.oneIn(4) ? mutatedImage(seed, random) : seed.data);
  const mtime = new Date(2020, 0);
  const zips = [{ 'a.bin': fs2.data, 'b.txt': Buffer.of(1) }, { 'a.mfa': mfa(fs2.data, psid) }].map(
    (members) => Buffer.from(zipSync(members, { mtime })),
  );
  function mutatedZip(random) {
    const zip = random.pick(zips);
    const directory = [22, 60, 120].map((back) => ({ address: zip.length - back, bytes: back }));
    return overwritten(zip, random, [{ address: 4, bytes: zip.length }, ...directory]);
  }
  return {
    mfa: {
      make: (random) =>
        mfa(inner(fs2, random), psid, { spoil: spoiling(random), packs: random.oneIn(2) }),
      steps,
    },
    mfa2: { make: (random) => mfa2(inner(fs4, random), psid, spoiling(random)), steps },
    xz: { make: (random) => spoiling(random)(xz(inner(fs2, random), spoiling(random))), steps },
    zip: { make: mutatedZip, steps },
    backup: {
      make: (random) =>
        spoiling(random)(
          backupFile(mutatedJson([{ ...header, file: '', taken: '' }], random), inner(fs2, random)),
        ),
      steps: [...steps, (path) => card.fw.restore(path, { confirm: () => false })],
    },
  };
}
