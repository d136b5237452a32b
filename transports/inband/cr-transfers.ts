// Packs reads and writes into ConfigSpaceAccess MADs. Sources: mstflint mtcr_ul/mtcr_ib_ofed.c,
// and for the records rdma-core infiniband-diags/vendstat.c.
import type { ReadStep, WriteStep } from '../core/batch.js';
import { ALL_ONES, hex } from '../core/bits.js';
import type { CrSemaphore } from '../core/semaphores.js';
import type { Carrier, NodeLink, Request } from './link.js';
import { SmpAttribute, VendorAttribute } from './mad.js';

/** Mode 0 names consecutive dwords by one short address. Mode 2 gives each its own record. */
export const CrMode = { consecutive: 0, records: 2 } as const;
export const CR_RECORD = { bytes: 12, value: 4, mask: 8 };
/** An SMP repeats the M_Key ahead of its data. */
export const SMP_KEY_BYTES = 8;
/** Mode 0 has room for twice this, but the vendor never uses it. */
const CONSECUTIVE_LIMIT = 0x7fffff;

export type Move = ReadStep | WriteStep;

/** What all the transfers of one device share. */
export interface CrPath {
  readonly link: NodeLink;
  readonly carrier: Carrier;
  /** A read of one has an effect, so it is treated as a write is. */
  readonly semaphores: readonly CrSemaphore[];
}

const startOf = ({ carrier }: CrPath): number => (carrier === 'smp' ? SMP_KEY_BYTES : 0);
const roomOf = (path: CrPath): number => path.link.room(path.carrier) - startOf(path);

export const recordsPerMad = (path: CrPath): number => Math.floor(roomOf(path) / CR_RECORD.bytes);

function semaphoreIn(path: CrPath, address: number, count: number): CrSemaphore | undefined {
  return path.semaphores.find(
    (each) => each.address >= address && each.address < address + count * 4,
  );
}

/** One MAD's worth. Its dwords are consecutive, unless `records` lists their addresses. */
export class Transfer implements Request {
  readonly carrier: Carrier;
  readonly method: 'get' | 'set';
  readonly attribute: number;
  readonly modifier: number;
  readonly effect: 'none' | 'certain';
  readonly count: number;
  readonly semaphore: CrSemaphore | undefined;
  readonly #path: CrPath;
  readonly #address: number;
  readonly #records: readonly number[] | undefined;
  /** What to write, or where the results of a read begin. */
  readonly #values: readonly number[] | number;

  constructor(
    path: CrPath,
    place: { address: number; count: number; records?: readonly number[] | undefined },
    values: readonly number[] | number,
    semaphore?: CrSemaphore,
  ) {
    const { address, count, records } = place;
    const where = records ? CrMode.records << 22 : ((address >>> 16) << 24) | (address & 0xffff);
    this.carrier = path.carrier;
    this.method = typeof values === 'number' ? 'get' : 'set';
    this.attribute = (path.carrier === 'smp' ? SmpAttribute : VendorAttribute).crSpace;
    this.modifier = (where | (count << 16)) >>> 0;
    this.effect = this.method === 'get' && !semaphore ? 'none' : 'certain';
    this.count = count;
    this.semaphore = semaphore;
    this.#path = path;
    this.#address = address;
    this.#records = records;
    this.#values = values;
  }

  what(): string {
    const extent = this.count > 1 ? `${this.count} dwords from ` : '';
    return `a ${this.method === 'get' ? 'read' : 'write'} of ${extent}${hex(this.#address)}`;
  }

  fill(data: DataView): void {
    const start = startOf(this.#path);
    const records = this.#records;
    const values = this.#values;
    if (start > 0) data.setBigUint64(0, this.#path.link.keys.mKey.value);
    for (let index = 0; records && index < this.count; index++) {
      data.setUint32(start + index * CR_RECORD.bytes, records[index] ?? 0);
      data.setUint32(start + index * CR_RECORD.bytes + CR_RECORD.mask, ALL_ONES);
    }
    if (typeof values === 'number') return;
    values.forEach((value, index) => data.setUint32(this.#first + index * this.#stride, value));
  }

  collect(data: DataView, results: Uint32Array): void {
    const first = this.#first;
    const stride = this.#stride;
    const resultIndex = this.#values;
    if (typeof resultIndex !== 'number') return;
    for (let index = 0; index < this.count; index++) {
      results[resultIndex + index] = data.getUint32(first + index * stride);
    }
  }

  get #first(): number {
    return startOf(this.#path) + (this.#records ? CR_RECORD.value : 0);
  }

  get #stride(): number {
    return this.#records ? CR_RECORD.bytes : 4;
  }
}

/** As much as one MAD holds of `move`, after its first `done` dwords. */
function partOf(path: CrPath, move: Move, done: number, resultIndex: number): Transfer {
  const address = move.address + done * 4;
  const left = (move.kind === 'read' ? move.count : move.values.length) - done;
  const consecutive = Math.min(left, roomOf(path) >> 2);
  const isHigh = address + consecutive * 4 > CONSECUTIVE_LIMIT;
  // The vendor's form of a MAD of records is sound only for a single one.
  const mostRecords = path.link.conservative ? 1 : recordsPerMad(path);
  const count = isHigh ? Math.min(left, mostRecords) : consecutive;
  const each = (valueAt: (index: number) => number): number[] =>
    Array.from({ length: count }, (_, index) => valueAt(index));
  return new Transfer(
    path,
    { address, count, records: isHigh ? each((index) => address + index * 4) : undefined },
    move.kind === 'read' ? resultIndex : each((index) => move.values[done + index] ?? 0),
    semaphoreIn(path, address, count),
  );
}

/**
 * The MADs of `moves`, in their order, whose results begin at `firstResult`. With `gathers`, short
 * reads share a MAD, as records.
 */
export function planTransfers(
  path: CrPath,
  moves: readonly Move[],
  firstResult: number,
  gathers: boolean,
): Transfer[] {
  const transfers: Transfer[] = [];
  const most = recordsPerMad(path);
  let nextResult = firstResult;
  let records: number[] = [];
  const flush = (): void => {
    if (records.length === 0) return;
    const place = { address: records[0] ?? 0, count: records.length, records };
    transfers.push(new Transfer(path, place, nextResult));
    nextResult += records.length;
    records = [];
  };
  for (const move of moves) {
    const count = move.kind === 'read' ? move.count : move.values.length;
    const isShort = gathers && move.kind === 'read' && count < most;
    if (isShort && !semaphoreIn(path, move.address, count)) {
      for (let index = 0; index < count; index++) {
        if (records.push(move.address + index * 4) === most) flush();
      }
      continue;
    }
    flush();
    for (let done = 0; done < count;) {
      const transfer = partOf(path, move, done, nextResult + done);
      transfers.push(transfer);
      done += transfer.count;
    }
    if (move.kind === 'read') nextResult += count;
  }
  flush();
  return transfers;
}
