// What an mcra command line points at.
import {
  MftshError,
  parseNumber,
  readUserText,
  usageError,
  withNearest,
} from '../contract/index.js';

export type Location =
  | { readonly address: number; readonly bit: number; readonly width: number }
  | { readonly address: number; readonly dwords: number };

const MAX_PATH_FILE_BYTES = 256 << 20;

export function parseLocation(text: string): Location {
  const [, start, bytes] = /^([^,]*),(.*)$/.exec(text) ?? [];
  if (start !== undefined && bytes !== undefined) {
    const dwords = Math.ceil(parseNumber(bytes, 'byte count') / 4);
    if (dwords === 0) throw usageError(`Bad byte count: ${bytes}`);
    return { address: parseNumber(start, 'address'), dwords };
  }
  const [, address = text, offset = '0', size] = /^(\w+)(?:\.(\w+))?(?::(\w+))?$/.exec(text) ?? [];
  const bit = parseNumber(offset, 'bit offset');
  const width = size === undefined ? 32 - bit : parseNumber(size, 'bit size');
  if (width < 1 || bit + width > 32) throw usageError(`Bad bit range: ${text}`);
  return { address: parseNumber(address, 'address'), bit, width };
}

function* pathsIn(text: string): Generator<string, void> {
  for (const [, path = ''] of text.matchAll(/^[ \t]*([^\s#]\S*)/gm)) yield path;
}

/** Each line of the file is a path, an address with an optional `.bit`, and a size in bits. */
export function lookUpPath(file: string, path: string): Location {
  const text = readUserText(file, 'the path file', MAX_PATH_FILE_BYTES);
  for (const [line] of text.matchAll(/.+/g)) {
    const [name, ...rest] = line.trim().split(/\s+/);
    if (name !== path) continue;
    const [address, size] = rest.join(' ').replace(/ ?#.*/, '').split(' ');
    if (address && size) return parseLocation(`${address}:${size}`);
    throw new MftshError('bad-file', `${file} gives no address and size for ${path}`);
  }
  throw new MftshError('bad-argument', `Can't find path (${path}) in ${file}`, {
    hint: withNearest(path, pathsIn(text)),
  });
}
