// mlxburn's VPD options.
import { type Device, MftshError, readUserText } from '../../contract/index.js';
import type { Dialogue } from '../flint/dialogue.js';
import type { MlxburnFlags } from './flags.js';

const MAX_KEYWORD_FILE_BYTES = 1 << 20;
const MEANINGS: Partial<Record<string, string>> = {
  PN: 'Part Number',
  EC: 'Revision',
  SN: 'Serial Number',
  MN: 'Manufacturer ID',
  YA: 'Asset Tag',
};

type Keywords = Record<string, string | Uint8Array>;

/** A line is "KEYWORD = VALUE", or "KEYWORD:BIN = HEX". */
function parseAssignment(line: string, place: string): [string, string | Uint8Array] {
  const [, keyword, binary, value = ''] = /^\s*(\w\w)(\s*:\s*BIN)?\s*=(.*)$/is.exec(line) ?? [];
  if (keyword === undefined)
    throw new MftshError('bad-file', `${place}: "${line.slice(0, 60)}" is not KEYWORD = VALUE`);
  if (binary === undefined) return [keyword, value.trim()];
  if (/^([\da-f]{2})*$/i.test(value.trim())) return [keyword, Buffer.from(value.trim(), 'hex')];
  throw new MftshError(
    'bad-file',
    `${place}: the value of ${keyword} is not an even number of hex digits`,
  );
}

function readKeywordFile(path: string): Keywords {
  const keywords: Keywords = {};
  readUserText(path, 'the keyword file', MAX_KEYWORD_FILE_BYTES)
    .split('\n')
    .forEach((line, index) => {
      if (/^\s*(#|$)/.test(line)) return;
      const [keyword, value] = parseAssignment(line, `${path}, line ${index + 1}`);
      if (keyword in keywords)
        throw new MftshError('bad-file', `${path}, line ${index + 1}: ${keyword} is given twice`);
      keywords[keyword] = value;
    });
  if (Object.keys(keywords).length === 0)
    throw new MftshError('bad-file', `${path} holds no keyword`);
  return keywords;
}

export function runVpd({ vpd }: Device, flags: MlxburnFlags, dialogue: Dialogue): void {
  const ofFile = flags.vpd_prog_rw === undefined ? undefined : readKeywordFile(flags.vpd_prog_rw);
  const single =
    flags.vpd_set_keyword === undefined
      ? undefined
      : Object.fromEntries([parseAssignment(flags.vpd_set_keyword, '-vpd_set_keyword')]);
  const data =
    (ofFile ?? single)
      ? vpd.set({ ...ofFile, ...single }, { replace: ofFile !== undefined })
      : vpd.read();
  const row = (keyword: string, meaning: string, value: string): string =>
    `  ${keyword.padEnd(15)}${meaning.padEnd(20)}${value}`;
  const rows = (keywords: Keywords): string[] =>
    Object.entries(keywords).map(([keyword, value]) =>
      row(
        keyword,
        MEANINGS[keyword] ?? 'N/A',
        typeof value === 'string' ? value : Buffer.from(value).toString('hex'),
      ),
    );
  dialogue.result(
    data,
    row('VPD-KEYWORD', 'DESCRIPTION', 'VALUE'),
    row('-----------', '-----------', '-----'),
    'Read Only Section:',
    ...rows(data.readOnly),
    row('RV', 'Checksum', data.checksumOk === null ? 'none' : data.checksumOk ? 'OK' : 'WRONG'),
    row('IDTAG', 'Board Id', data.name ?? 'N/A'),
    ...(flags.vpd && !flags.vpd_rw && !ofFile && !single
      ? []
      : [
          'Read/Write Section:',
          ...rows(data.writable),
          row('RW', 'Free bytes', String(data.freeBytes)),
        ]),
  );
}
