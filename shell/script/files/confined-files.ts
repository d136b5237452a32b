// The host's side of a script's `node:fs`: Node's behaviour, inside the granted folders.
import {
  type Stats,
  accessSync,
  closeSync,
  constants,
  lstatSync,
  mkdirSync,
  openSync,
  readSync,
  readdirSync,
} from 'node:fs';
import { MftshError } from '../../../plugins/contract/index.js';
import { appendWhole } from '../../../transports/file/append-file.js';
import { NewFile } from '../../../transports/file/new-file.js';
import { replaceFile } from '../../../transports/file/replace-file.js';
import type { Folders } from '../folders.js';
import type { Route } from '../follow-path.js';
import type { FileServices, StatsData } from '../protocol.js';
import {
  ENCODINGS,
  MAX_FILE_BYTES,
  bytesFrom,
  optionsFrom,
  overTheLimit,
  pathFrom,
} from './arguments.js';
import { SystemError, asNodeWould, failWith } from './system-error.js';

const CHUNK_BYTES = 1 << 16;

const statsIfAny = (real: string): Stats | undefined => lstatSync(real, { throwIfNoEntry: false });

function endOf({ real, obstacles: [first] }: Route): string {
  return first ? failWith(first.code) : real;
}

/** Opening a FIFO would hang, and opening a device may change it. */
function checkRegular(stats: Stats, path: string): void {
  if (stats.isDirectory()) failWith('EISDIR');
  if (!stats.isFile()) throw new MftshError('bad-file', `${path} is not a regular file`);
}

function readBytes(real: string, path: string): Buffer {
  const stats = lstatSync(real);
  checkRegular(stats, path);
  if (stats.size > MAX_FILE_BYTES) throw overTheLimit(path);
  const fd = openSync(real, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  try {
    // A file that grows, or one in /proc, holds more than its size says.
    const chunks: Buffer[] = [];
    for (let total = 0; total <= MAX_FILE_BYTES;) {
      const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
      const count = readSync(fd, chunk);
      if (count === 0) return Buffer.concat(chunks);
      chunks.push(chunk.subarray(0, count));
      total += count;
    }
    throw overTheLimit(path);
  } finally {
    closeSync(fd);
  }
}

function writeBytes(route: Route, path: string, bytes: Buffer, flag: string): void {
  const real = endOf(route);
  const old = statsIfAny(real);
  if (flag.endsWith('x')) {
    if (old || route.endsInLink) failWith('EEXIST');
    NewFile.withHead(real, bytes).finish();
    return;
  }
  if (old) {
    checkRegular(old, path);
    // Replacing asks only the folder's permission, and would overrule a read-only file.
    accessSync(real, constants.W_OK);
  }
  if (flag === 'w') {
    replaceFile(real, bytes);
  } else if (old && old.nlink > 1) {
    throw new MftshError('permission', `the script may not append to ${path}: it has hard links`, {
      hint: 'One of them may be outside the folders of --write. Append to a copy.',
    });
  } else {
    appendWhole(real, bytes, path);
  }
}

/** Returns the first folder that it made, in the script's own spelling. */
function makeFolders({ real, obstacles, endsInLink }: Route, spelled: string): string | undefined {
  const blocking = obstacles.find(({ code }) => code !== 'ENOENT');
  if (blocking) failWith(blocking.code);
  if (endsInLink && !statsIfAny(real)) failWith('ENOENT');
  const [first] = [...obstacles, { path: real, namesLeft: 0 }].filter(
    ({ path }) => mkdirSync(path, { recursive: true }) !== undefined,
  );
  const names = spelled.split('/');
  return first && names.slice(0, names.length - first.namesLeft).join('/');
}

/** `beforeChange` runs once a write is admitted, and may throw. */
export function confinedFiles(
  folders: Folders,
  beforeChange: (call: string, path: string) => void,
): FileServices {
  function reading<Result>(
    syscall: string,
    given: unknown,
    work: (real: string, path: string) => Result,
  ): Result {
    const path = pathFrom(given);
    const route = folders.route(path, 'read');
    return asNodeWould(syscall, path, () => work(path ? endOf(route) : failWith('ENOENT'), path));
  }

  const writer =
    (call: string, usualFlag: string): FileServices['writeFile'] =>
    (given, data, options) => {
      const path = pathFrom(given);
      const offered = { encoding: ENCODINGS, flag: ['w', 'a', 'wx', 'ax'] } as const;
      const { encoding, flag = usualFlag } = optionsFrom(call, options, offered);
      const route = folders.route(path, 'write');
      const bytes = bytesFrom(data, encoding);
      beforeChange(call, path);
      asNodeWould('open', path, () => writeBytes(route, path, bytes, flag));
    };

  function access(given: unknown, mode?: unknown): void {
    optionsFrom('access', mode, {});
    reading('access', given, (real) => accessSync(real));
  }

  return {
    readFile(given, options): string | Uint8Array {
      const { encoding } = optionsFrom('readFile', options, { encoding: ENCODINGS, flag: ['r'] });
      const bytes = reading('open', given, readBytes);
      return encoding ? bytes.toString(encoding) : bytes;
    },
    writeFile: writer('writeFile', 'w'),
    appendFile: writer('appendFile', 'a'),
    access,
    exists(given): boolean {
      try {
        access(given);
        return true;
      } catch (error) {
        if (error instanceof SystemError) return false;
        throw error;
      }
    },
    readdir(given, options): string[] {
      optionsFrom('readdir', options, { encoding: ['utf8', 'utf-8'] });
      return reading('scandir', given, (real) => readdirSync(real));
    },
    mkdir(given, options): string | undefined {
      const path = pathFrom(given);
      const { recursive } = optionsFrom('mkdir', options, { recursive: [true, false] });
      const spelled = path.replace(/(?<=[^/])\/+$/, '');
      const route = folders.route(spelled, 'write');
      beforeChange('mkdir', path);
      return asNodeWould('mkdir', path, () => {
        if (recursive) return makeFolders(route, spelled);
        if (route.endsInLink) failWith('EEXIST');
        mkdirSync(endOf(route));
        return undefined;
      });
    },
    stat(given, options): StatsData {
      optionsFrom('stat', options, {});
      const stats = reading('stat', given, (real) => lstatSync(real));
      const { size, mtimeMs } = stats;
      return { size, mtimeMs, isFile: stats.isFile(), isDirectory: stats.isDirectory() };
    },
  };
}
