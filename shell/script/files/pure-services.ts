// What the isolate lacks and Node has, and that touches no file: path names and text encodings.
import { basename, dirname, extname, join, resolve } from 'node:path';
import { MftshError } from '../../../plugins/contract/index.js';
import type { PATH_FUNCTIONS, Services } from '../protocol.js';
import { ENCODINGS, bytesFrom, optionsFrom } from './arguments.js';

const NODE_PATH: Record<(typeof PATH_FUNCTIONS)[number], (...parts: string[]) => string> = {
  join,
  resolve,
  basename,
  dirname,
  extname,
};

export const pureServices: Pick<Services, 'path' | 'decode'> = {
  path(name, parts): string {
    if (!Object.hasOwn(NODE_PATH, name)) throw new MftshError('bad-argument', 'no such function');
    // Node checks the types itself.
    return NODE_PATH[name](...(parts as string[]));
  },
  decode(bytes, given): string {
    const { encoding } = optionsFrom('toString', { encoding: given }, { encoding: ENCODINGS });
    return bytesFrom(bytes).toString(encoding);
  },
};
