// The vendor's per-chip address lists. Format: mstflint mstdump/crd_lib/crdump.c.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import {
  type Chip,
  MAX_DUMP_DWORDS,
  MftshError,
  readUserText,
  vendorFolders,
} from '../contract/index.js';

export interface AddressRange {
  readonly address: number;
  readonly count: number;
}

const MAX_LIST_BYTES = 64 << 20;

export function findAddressList(chip: Chip): string {
  const howToSupply = 'Give your own with --list FILE, or { list: FILE }.';
  if (chip.dumpList === null) {
    const message = `no public address list covers ${chip.name}`;
    throw new MftshError('no-public-mechanism', message, { hint: howToSupply });
  }
  const folders = vendorFolders('/mstdump_dbs');
  const name = `${chip.dumpList}.csv`;
  const path = folders.map((folder) => join(folder, name)).find((each) => existsSync(each));
  if (path !== undefined) return path;
  throw new MftshError('missing-dependency', `${name} is not in ${folders.join(' or ')}`, {
    hint: `Install an mstflint package that knows ${chip.name}. ${howToSupply}`,
  });
}

/** A row is a hex address, a count of dwords, and a mark if reading it may do harm. */
export function readAddressList(path: string, full: boolean): AddressRange[] {
  const ranges: AddressRange[] = [];
  let total = 0;
  const refuse = (index: number, problem: string): never => {
    throw new MftshError('bad-file', `${path}, line ${index + 1}: ${problem}`);
  };
  // Work on the whole text is far quicker than on each line, of which there may be 150,000.
  const text = readUserText(path, 'the address list', MAX_LIST_BYTES).replace(/#.*|"/g, '');
  const lines = text.replace(/[;\t]/g, ',').split('\n');
  lines.forEach((line, index) => {
    const fields = line.split(',', 3);
    const start = fields[0]?.trim() ?? '';
    const size = fields[1]?.trim() ?? '';
    const mark = fields[2]?.trim() ?? '';
    if (start === '' && size === '' && mark === '') return;
    const address = /^(0x)?[0-9a-f]{1,8}$/i.test(start) ? parseInt(start, 16) : NaN;
    if (address % 4 !== 0) refuse(index, 'the first field must be an aligned hex address');
    if (!/^\d+$/.test(size)) refuse(index, 'the second field must be a decimal count of dwords');
    const count = Number(size);
    if ((total += count) > MAX_DUMP_DWORDS)
      refuse(index, `a dump covers at most ${MAX_DUMP_DWORDS} dwords`);
    if (count > 0 && (full || mark === '' || mark === 'EMPTY')) ranges.push({ address, count });
  });
  if (total === 0) throw new MftshError('bad-file', `${path} lists no address`);
  return ranges;
}
