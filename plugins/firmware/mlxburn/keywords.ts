// VPD keywords as users write them, in a file or after -vpd_set_keyword.
import { MftshError, readUserText } from '../../contract/index.js';

const MAX_KEYWORD_FILE_BYTES = 1 << 20;

export type Keywords = Record<string, string | Uint8Array>;

/** Quotes are syntax only where a value needs them, around a #. Any others are part of it. */
const QUOTED = /^\s*(["'])((?:(?!\1).)*)\1\s*(?:#.*)?$/s;

function withoutComment(value: string, place: string): string {
  const quoted = QUOTED.exec(value)?.[2];
  if (quoted?.includes('#')) return quoted;
  const start = value.search(/\s#/);
  if (start === -1) return value.trim();
  const [kept, rest] = [value.slice(0, start), value.slice(start + 1)];
  const splitsQuotes =
    kept.split('"').length % 2 === 0
      ? rest.includes('"')
      : /^\s*'[^']*$/.test(kept) && rest.includes("'");
  // "rack #3" may be either, and a wrong guess would be written to the card.
  if (/^#+(\s|$)/.test(rest) && !splitsQuotes) return kept.trim();
  throw new MftshError(
    'bad-file',
    `${place}: "${rest.trim().slice(0, 60)}" may be a comment, or part of the value`,
    { hint: 'For a comment, put a space after the #. To keep it, put the whole value in quotes.' },
  );
}

/** A line is "KEYWORD = VALUE", or "KEYWORD:BIN = HEX". Only that of a file may have a comment. */
export function parseAssignment(
  line: string,
  place: string,
  isOfFile = false,
): [string, string | Uint8Array] {
  const [, keyword, binary, value = ''] = /^\s*(\w\w)(\s*:\s*BIN)?\s*=(.*)$/is.exec(line) ?? [];
  if (keyword === undefined)
    throw new MftshError('bad-file', `${place}: "${line.slice(0, 60)}" is not KEYWORD = VALUE`);
  if (binary === undefined)
    return [keyword, isOfFile ? withoutComment(value, place) : value.trim()];
  const digits = (isOfFile ? value.replace(/#.*/s, '') : value).trim();
  if (/^([\da-f]{2})*$/i.test(digits)) return [keyword, Buffer.from(digits, 'hex')];
  throw new MftshError(
    'bad-file',
    `${place}: the value of ${keyword} is not an even number of hex digits`,
  );
}

export function readKeywordFile(path: string): Keywords {
  const keywords: Keywords = {};
  readUserText(path, 'the keyword file', MAX_KEYWORD_FILE_BYTES)
    .split('\n')
    .forEach((line, index) => {
      if (/^\s*(#|$)/.test(line)) return;
      const [keyword, value] = parseAssignment(line, `${path}, line ${index + 1}`, true);
      if (keyword in keywords)
        throw new MftshError('bad-file', `${path}, line ${index + 1}: ${keyword} is given twice`);
      keywords[keyword] = value;
    });
  if (Object.keys(keywords).length === 0)
    throw new MftshError('bad-file', `${path} holds no keyword`);
  return keywords;
}
