// mlxburn's VPD options.
import type { Device } from '../../contract/index.js';
import type { Dialogue } from '../flint/dialogue.js';
import type { MlxburnFlags } from './flags.js';
import { type Keywords, parseAssignment, readKeywordFile } from './keywords.js';

const MEANINGS: Partial<Record<string, string>> = {
  PN: 'Part Number',
  EC: 'Revision',
  SN: 'Serial Number',
  MN: 'Manufacturer ID',
  YA: 'Asset Tag',
};

export async function runVpd(
  { vpd }: Device,
  flags: MlxburnFlags,
  dialogue: Dialogue,
): Promise<void> {
  const ofFile = flags.vpd_prog_rw === undefined ? undefined : readKeywordFile(flags.vpd_prog_rw);
  const single =
    flags.vpd_set_keyword === undefined
      ? undefined
      : Object.fromEntries([parseAssignment(flags.vpd_set_keyword, '-vpd_set_keyword')]);
  const given = (ofFile ?? single) && { ...ofFile, ...single };
  if (given) {
    const deed = ofFile ? 'replace all its writable VPD keywords with' : 'set its VPD keyword';
    await dialogue.consent(`${deed} ${Object.keys(given).join(', ')}`);
  }
  const data = given ? vpd.set(given, { replace: ofFile !== undefined }) : vpd.read();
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
    ...(flags.vpd && !flags.vpd_rw && !given
      ? []
      : [
          'Read/Write Section:',
          ...rows(data.writable),
          row('RW', 'Free bytes', String(data.freeBytes)),
        ]),
  );
}
