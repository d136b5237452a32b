// Walks a multicast table in A0 or B0 mode. Source of the layout: Linux mlx4/mcg.c and mlx4/mlx4.h.
import { type MulticastTable, type TaskContext, extract, hex } from '../contract/index.js';

export interface Group {
  readonly bucket: number;
  readonly index: number;
  /** How many links lie between the head of its chain and it. */
  readonly hops: number;
  readonly next: number;
  readonly protocol: string;
  readonly gid: string;
  readonly port: number | null;
  readonly mac: string | null;
  readonly unicast: boolean | null;
  readonly members: number;
  /** Fewer than `members` where the entry was too large for the mailbox. */
  readonly qps: number[];
  readonly loopbackBlocked: number[];
}

export interface Walk {
  readonly groups: Group[];
  /** Groups that stand in the table more than once. */
  readonly duplicates: { gid: string; protocol: string; count: number }[];
  readonly problems: string[];
}

export const ENTRY_HEAD_BYTES = 0x20;
const PROTOCOLS = ['IPv6', 'L2', 'IPv4', 'FCoE'];
const BLOCKS_LOOPBACK = 1 << 30;

export const membersOf = (entry: Buffer): number => extract(entry.readUInt32BE(4), 0, 24);

function decodeEntry(bytes: Uint8Array, place: Pick<Group, 'bucket' | 'index' | 'hops'>): Group {
  const entry = Buffer.concat([bytes], Math.max(bytes.length, ENTRY_HEAD_BYTES));
  const protocol = PROTOCOLS[entry.readUInt8(4) >> 6] ?? '';
  const members = membersOf(entry);
  const gid = entry.subarray(0x10, ENTRY_HEAD_BYTES);
  const present = Math.min(members, (entry.length - ENTRY_HEAD_BYTES) >> 2);
  const words = Array.from({ length: present }, (_, at) =>
    entry.readUInt32BE(ENTRY_HEAD_BYTES + at * 4),
  );
  const numbers = (list: number[]): number[] => list.map((word) => extract(word, 0, 24));
  const isEthernet = protocol === 'L2';
  return {
    ...place,
    next: entry.readUInt32BE(0) >>> 6,
    protocol,
    gid: gid.toString('hex').replace(/.{4}(?!$)/g, '$&:'),
    port: isEthernet ? gid.readUInt8(5) : null,
    mac: isEthernet ? gid.toString('hex', 10).replace(/..(?!$)/g, '$&:') : null,
    unicast: isEthernet ? (gid.readUInt8(7) & 2) !== 0 : null,
    members,
    qps: numbers(words),
    loopbackBlocked: numbers(words.filter((word) => word & BLOCKS_LOOPBACK)),
  };
}

function duplicatesAmong(groups: readonly Group[]): Walk['duplicates'] {
  const counts = new Map<string, Walk['duplicates'][number]>();
  for (const { gid, protocol } of groups.filter(({ members }) => members > 0)) {
    counts.set(protocol + gid, {
      gid,
      protocol,
      count: (counts.get(protocol + gid)?.count ?? 0) + 1,
    });
  }
  return [...counts.values()].filter(({ count }) => count > 1);
}

/** With `all`, an entry that has a link but no members is kept too. */
export async function walk(
  context: TaskContext,
  table: MulticastTable,
  all: boolean,
): Promise<Walk> {
  const groups: Group[] = [];
  const problems: string[] = [];
  // The driver edits the table meanwhile, so a chain may loop or run into another.
  const seen = new Set<number>();
  for (let bucket = 0; bucket < table.hashEntries; bucket++) {
    for (let index = bucket, hops = 0; ; hops++) {
      await context.checkpoint({
        phase: 'Reading the table',
        done: bucket,
        total: table.hashEntries,
        unit: 'addresses',
      });
      const entry = table.readEntry(index);
      // Most of a table is empty buckets, which are not worth decoding.
      if (hops === 0 && entry.every((byte) => byte === 0)) break;
      const group = decodeEntry(entry, { bucket, index, hops });
      const { members, next, qps } = group;
      if (members > 0 || (all && (next !== 0 || hops > 0))) groups.push(group);
      if (qps.length < members)
        problems.push(
          `entry ${hex(index)} has ${members} QPs, and only ${qps.length} could be read`,
        );
      if (next === 0 || (members === 0 && hops === 0 && !all)) break;
      const isOutside = next < table.hashEntries || next >= table.entries;
      if (isOutside || seen.has(next)) {
        problems.push(
          `entry ${hex(index)} links to ${hex(next)}, which ${isOutside ? 'is no overflow entry' : 'was met before: a loop'}`,
        );
        break;
      }
      seen.add((index = next));
    }
  }
  return { groups, duplicates: duplicatesAmong(groups), problems };
}
