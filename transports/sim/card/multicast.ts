// A ConnectX-3 multicast table in B0 mode. Source of the layout: Linux mlx4/mcg.c and fw.c.
// No source shows the tools HCR taking these commands, and the hash is unpublished, so the
// buckets here are made up.
import { HcrOpcode } from '../../core/tools-hcr.js';
import type { CardParts } from './parts.js';

const LOG_SIZES = { entry: 10, hash: 12, table: 13 };
const OVERFLOW = 1 << LOG_SIZES.hash;
const Protocol = { ipv6: 0, ethernet: 1, ipv4: 2 };

type Group = [index: number, next: number, protocol: number, gid: string, qps: number[]];

const ethernet = (port: number, isUnicast: boolean, mac: string): string =>
  `00000000000${port}000${isUnicast ? 2 : 0}0000${mac}`;

export class MulticastTable {
  readonly #parts: CardParts;
  readonly #groups: Group[];

  constructor(parts: CardParts) {
    this.#parts = parts;
    const ownMac = parts.board.mac.toString(16).padStart(12, '0');
    const lldp = ethernet(2, false, '0180c200000e');
    const lastLink = parts.spec.faults.has('mcg-loop') ? OVERFLOW : 0;
    this.#groups = [
      [0x0b2, 0, Protocol.ethernet, ethernet(1, true, ownMac), [0x4a]],
      [0x139, OVERFLOW, Protocol.ethernet, ethernet(1, false, 'ffffffffffff'), [0x4a, 0x4b]],
      [OVERFLOW, OVERFLOW + 1, Protocol.ethernet, ethernet(1, false, '01005e000001'), [0x4a]],
      [OVERFLOW + 1, lastLink, Protocol.ethernet, lldp, [0x48]],
      [
        0x7c0,
        0,
        Protocol.ipv4,
        'ff12401bffff000000000000ffffffff',
        Array.from({ length: 70 }, (_, n) => 0x200 + n),
      ],
      [0xaf9, 0, Protocol.ipv6, 'ff0e00000000000000000000e0000001', [0x40000208]],
      [0xe3f, 0, Protocol.ethernet, lldp, [0x48]],
    ];
  }

  /** Undefined for a command that it refuses. */
  answer(opcode: number, index: number): Buffer | undefined {
    const { faults } = this.#parts.spec;
    if (faults.has('no-mcg-command')) return undefined;
    const reply = Buffer.alloc(1 << LOG_SIZES.entry);
    if (opcode === HcrOpcode.queryHca) {
      reply[0x17] = faults.has('managed-steering') ? 1 << 6 : 0;
      [reply[0xd3], reply[0xd7], reply[0xdb]] = [LOG_SIZES.entry, LOG_SIZES.hash, LOG_SIZES.table];
      reply[0xd8] = 1 << 3;
      return reply;
    }
    if (opcode !== HcrOpcode.readMulticastGroup) return undefined;
    const [, next = 0, protocol = 0, gid = '', qps = []] =
      this.#groups.find(([at]) => at === index) ?? [];
    reply.writeUInt32BE(next << 6, 0);
    reply.writeUInt32BE(((protocol << 30) | qps.length) >>> 0, 4);
    reply.write(gid, 0x10, 'hex');
    qps.forEach((qp, at) => reply.writeUInt32BE(qp, 0x20 + at * 4));
    return reply;
  }
}
