import { buffer } from 'node:stream/consumers';
import { crc32 } from 'node:zlib';

import { MftshError } from '../../contract/index.js';
import { type Budget, badArchive } from './archive.js';

const MOST_MEMBERS = 256;

/** The members that may be firmware, each checked against its CRC-32. */
export async function* zipFiles(
  name: string,
  file: Buffer,
  budget: Budget,
): AsyncGenerator<[name: string, data: Buffer]> {
  const zip = await (await import('yauzl')).default.fromBufferPromise(file);
  if (zip.entryCount > MOST_MEMBERS)
    throw new MftshError('bad-file', `${name} has over ${MOST_MEMBERS} members`);
  for await (const entry of zip.eachEntry()) {
    if (!/\.(bin|mfa2?|xz)$/i.test(entry.fileName) || entry.fileName.startsWith('__MACOSX/'))
      continue;
    budget.spend(entry.uncompressedSize);
    const data = await buffer(await zip.openReadStreamPromise(entry));
    if (crc32(data) !== entry.crc32)
      throw badArchive(name, `the CRC-32 of ${entry.fileName} is wrong`);
    yield [entry.fileName, data];
  }
}
