// A cache holds the modules that one kind of run uses, and V8's compiled code for them.
// It is the length of the source, the source, and then the code. Without it, a run is only slower.
import { readFileSync } from 'node:fs';
import { Script } from 'node:vm';
import { CORE_PATH, type Factories } from './core.js';

export type CacheName = 'mcra' | 'flint' | 'mstdump' | 'tool' | 'prompt' | 'eval';

const LENGTH_BYTES = 4;
/** It is code, so it lies beside the program, and never where another user could write. */
const FOLDER = `${__dirname}/cache`;

export const cachePath = (name: CacheName): string =>
  `${FOLDER}/${name}-${process.version}-${process.arch}`;

export function cacheNameFor(line: readonly string[]): CacheName {
  const [word = ''] = line;
  if (word === 'mcra' || word === 'mstmcra') return 'mcra';
  if (word === 'flint' || word === 'mstflint' || word === 'mlxburn') return 'flint';
  if (word === 'mstdump' || word === 'mstregdump') return 'mstdump';
  if (word === 'run' || line.includes('-e')) return 'eval';
  return word === '' || word.startsWith('-') ? 'prompt' : 'tool';
}

export function readCache(name: CacheName): Factories {
  try {
    const file = readFileSync(cachePath(name));
    const end = LENGTH_BYTES + file.readUInt32LE();
    const options = { filename: CORE_PATH, cachedData: file.subarray(end) };
    const script = new Script(file.toString('latin1', LENGTH_BYTES, end), options);
    return script.runInThisContext() as Factories;
  } catch {
    return {};
  }
}

/** `script` was made from `source`. The code of the functions that have run so far is kept. */
export function cacheContents(source: string, script: Script): Buffer {
  const length = Buffer.alloc(LENGTH_BYTES);
  length.writeUInt32LE(source.length);
  return Buffer.concat([length, Buffer.from(source, 'latin1'), script.createCachedData()]);
}
