// The texts that an image keeps packed: its board's .ini, and its hash file.
import { inflateSync } from 'node:zlib';
import { MftshError, messageOf } from '../../contract/index.js';
import { type Image, badImage, dataOf, sectionNamed } from './model.js';

export const INI_SECTIONS = ['FW Configuration', 'DBG_FW_INI'];
export const HASH_SECTIONS = ['Hash File'];
const MAX_TEXT_BYTES = 16 << 20;

export function packedText(image: Image, names: string[], what: string): Buffer {
  const section = sectionNamed(image, ...names);
  if (!section) throw new MftshError('unsupported', `${image.medium.name} holds no ${what}`);
  try {
    return inflateSync(dataOf(section), { maxOutputLength: MAX_TEXT_BYTES });
  } catch (error) {
    throw badImage(
      image.medium,
      `its ${what} does not unpack within ${MAX_TEXT_BYTES >> 20} MiB: ${messageOf(error)}`,
    );
  }
}

/** Each value by "section.key". Libraries cut a value at ";", which here may be part of it. */
export function iniValues(text: string): Map<string, string> {
  const values = new Map<string, string>();
  let section = '';
  for (const line of text.split(/[\r\n]+/).map((each) => each.trim())) {
    const equals = line.indexOf('=');
    if (line.startsWith('[')) section = line.slice(1).split(']')[0]?.trim() ?? '';
    else if (equals > 0 && !line.startsWith(';'))
      values.set(`${section}.${line.slice(0, equals).trim()}`, line.slice(equals + 1).trim());
  }
  return values;
}
