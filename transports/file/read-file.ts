import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readFileSync, readSync, statSync } from 'node:fs';
import { TextDecoder } from 'node:util';
import * as v from 'valibot';
import { MftshError, errnoOf, messageOf } from '../core/errors.js';

/** Reads a regular file that the user named. `what` says what it is for, in any error. */
export function readUserFile(path: string, what: string, maxBytes: number): Buffer {
  checkedSize(path, what, maxBytes);
  try {
    return readFileSync(path);
  } catch (cause) {
    throw unreadable(path, what, cause);
  }
}

/** As `readUserFile`, for a large file of which little is wanted. `read` stops at its end. */
export function userFileInParts(
  path: string,
  what: string,
  maxBytes: number,
): { bytes: number; read: (offset: number, bytes: number) => Buffer } {
  const size = checkedSize(path, what, maxBytes);
  function read(offset: number, bytes: number): Buffer {
    const data = Buffer.allocUnsafe(Math.max(0, Math.min(bytes, size - offset)));
    let file: number | undefined;
    try {
      file = openSync(path, 'r');
      if (data.length > 0 && readSync(file, data, 0, data.length, offset) < data.length)
        throw new Error('it shrank while it was read');
      return data;
    } catch (cause) {
      throw unreadable(path, what, cause);
    } finally {
      if (file !== undefined) closeSync(file);
    }
  }
  return { bytes: size, read };
}

function checkedSize(path: string, what: string, maxBytes: number): number {
  try {
    const stats = statSync(path);
    if (!stats.isFile()) throw new Error('it is not a regular file');
    if (stats.size > maxBytes) throw new Error(`it is over the limit of ${maxBytes >> 20} MiB`);
    return stats.size;
  } catch (cause) {
    throw unreadable(path, what, cause);
  }
}

export function unreadable(path: string, what: string, cause: unknown): MftshError {
  const reason = errnoOf(cause) === 'ENOENT' ? 'no such file' : messageOf(cause);
  return new MftshError('bad-file', `cannot read ${what} ${path}: ${reason}`, { cause });
}

/** Editors save UTF-8 or UTF-16, with or without a mark. The decoder drops the mark. */
export function decoderFor([first, second]: Uint8Array): TextDecoder {
  const isLittle = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const isBig = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  return new TextDecoder(isLittle ? 'utf-16le' : isBig ? 'utf-16be' : 'utf-8');
}

const textOf = (bytes: Buffer): string => decoderFor(bytes).decode(bytes).replace(/\r\n?/g, '\n');

/** Whatever its line endings, the text comes back with plain newlines. */
export function readUserText(path: string, what: string, maxBytes: number): string {
  return textOf(readUserFile(path, what, maxBytes));
}

/** As `readUserText`, for code, where a guess at a code page would change what a string holds. */
export function readUserSource(path: string, what: string, maxBytes: number): string {
  const bytes = readUserFile(path, what, maxBytes);
  const text = textOf(bytes);
  if (decoderFor(bytes).encoding !== 'utf-8' || isUtf8(bytes)) return text;
  const line = text.slice(0, text.indexOf('\ufffd')).split('\n').length;
  throw unreadable(path, what, `line ${line} is in a code page, so save the file as UTF-8`);
}

/** Reads one of our JSON formats, whose `version` must be no later than this release knows. */
export function readJson<Shape>(
  path: string,
  what: string,
  maxBytes: number,
  schema: v.GenericSchema<unknown, Shape>,
): Shape {
  const text = readUserText(path, what, maxBytes);
  try {
    return v.parse(schema, JSON.parse(text));
  } catch (cause) {
    const [issue] = v.isValiError(cause) ? cause.issues : [];
    const key = issue && v.getDotPath(issue);
    const problem =
      key === 'version' && typeof issue?.input === 'number' && issue.input > 1
        ? 'a newer mftsh wrote it'
        : `${key ? `${key}: ` : ''}${messageOf(cause).slice(0, 200)}`;
    throw new MftshError('bad-file', `cannot read ${what} ${path}: ${problem}`, { cause });
  }
}
