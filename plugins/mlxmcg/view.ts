// The vendor's columns. A0 and B0 entries lack most of them, and show `--` there.
import { type View, type ViewKit, hex } from '../contract/index.js';
import type { Listing } from './list.js';
import type { Group } from './walk.js';

const COLUMNS =
  'Bucket Index ID Prio Proto DQP Port VLAN MAC SIP DIP I-MAC I-VLAN VNI L4 SPort DPort Next QPs'.split(
    ' ',
  );

const digits = (value: number): string => value.toString(16);
const amount = (entries: number | null): string =>
  entries && entries % 1024 === 0 ? `${entries / 1024} K` : String(entries);

function cells({
  bucket,
  index,
  protocol,
  port,
  mac,
  gid,
  next,
  qps,
  members,
  hops,
}: Group): Partial<Record<string, string>> {
  return {
    Bucket: digits(bucket),
    Index: digits(index),
    Proto: protocol,
    ...(mac === null ? { DIP: gid } : { Port: String(port), MAC: mac }),
    Next: digits(next),
    Hops: String(hops),
    QPs:
      [...qps.map(digits), ...(qps.length < members ? [`(+${members - qps.length})`] : [])].join(
        ' ',
      ) || '--',
  };
}

function segmentsText({ segments }: Listing, { table, safe }: ViewKit): string {
  const rows = segments.map(({ name, type, bytes }) => [
    safe(name),
    hex(type),
    bytes === null ? 'needs an index' : String(bytes),
  ]);
  const found =
    rows.length > 0
      ? table(['Segment', 'Type', 'Bytes'], rows)
      : 'Its firmware offers no flow-table segment.';
  return `This card steers by flow tables. Their payloads are not decoded; "mlxdump resource" shows them.\n${found}`;
}

export function listingView({ quiet = false, hops = false }): View<Listing> {
  return (listing, kit) => {
    if (listing.mode === 'flow-tables') return segmentsText(listing, kit);
    const { entries, hashEntries, entryBytes, groups, duplicates, problems } = listing;
    const header = hops ? COLUMNS.toSpliced(-1, 0, 'Hops') : COLUMNS;
    const sizes = `MCG table size: ${amount(entries)} entries, Hash size: ${amount(hashEntries)} entries, Entry size: ${entryBytes ?? '--'} B`;
    const repeated = duplicates.map(({ count, protocol, gid }) => [String(count), protocol, gid]);
    return [
      quiet ? [] : sizes,
      kit.table(
        header,
        groups.map(cells).map((row) => header.map((title) => row[title] ?? '--')),
      ),
      `Duplicated MCGS: ${duplicates.length}`,
      repeated.length > 0 ? kit.table(['Count', 'Proto', 'GID'], repeated) : [],
      problems.map((problem) => kit.paint.yellow(`-W- ${problem}`)),
    ]
      .flat()
      .join('\n');
  };
}
