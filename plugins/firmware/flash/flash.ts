// A card's flash as one address range, whatever the route and however many the banks.
import {
  type Context,
  type FlashPart,
  type Holding,
  LARGE_SECTOR_BYTES,
  MftshError,
  PAGE_BYTES,
  type Protection,
  type TaskContext,
  checkProtection,
  hex,
  protectedRange,
  uninterrupted,
} from '../../contract/index.js';
import {
  type Extent,
  type Range,
  assemble,
  endOf,
  firstOverlap,
  pieces,
  roundUp,
  split,
} from '../extents.js';
import { isErased } from './firmware-route.js';
import { lockProgramming, whileTaskHolds } from './locks.js';
import type { Bank, FlashRoute } from './route.js';

export interface BankProtection extends Protection, Range {
  readonly bank: number;
}

export function protectionText({ side, count, unit }: Protection): string {
  return count === 0
    ? 'Disabled'
    : `${side === 'top' ? 'Top' : 'Bottom'},${count}-${unit === 'sectors' ? 'Sectors' : 'SubSectors'}`;
}

export class Flash {
  readonly route: FlashRoute;
  readonly part: FlashPart;
  readonly banks: readonly Bank[];
  readonly bankBytes: number;
  readonly bytes: number;
  readonly #context: Context;
  #renewLock: (() => void) | undefined;

  constructor(
    context: Context,
    route: FlashRoute,
    part: FlashPart,
    banks: number,
    bankBytes: number,
  ) {
    this.#context = context;
    this.route = route;
    this.part = part;
    this.banks = Array.from({ length: banks }, (_, index) => ({ index, part, bytes: bankBytes }));
    this.bankBytes = bankBytes;
    this.bytes = banks * bankBytes;
  }

  checkInside(range: Range): void {
    if (endOf(range) <= this.bytes) return;
    const problem = `${range.bytes} bytes at ${hex(range.address)} run past the end of the flash`;
    throw new MftshError('bad-argument', `${problem}, which holds ${hex(this.bytes)}`);
  }

  readNow(range: Range): Buffer {
    this.checkInside(range);
    this.#renewLock?.();
    const { address, bytes } = this.#aligned(range);
    const blocks = Buffer.alloc(bytes);
    for (const piece of pieces({ address, bytes }, this.route.chunkBytes)) {
      this.route.read(
        ...this.#locate(piece.address),
        blocks.subarray(piece.address - address, endOf(piece) - address),
      );
    }
    return blocks.subarray(range.address - address, endOf(range) - address);
  }

  /** `between` hears how many bytes each chunk brought. */
  async read(range: Range, between: (bytes: number) => Promise<void>): Promise<Buffer> {
    this.checkInside(range);
    const data = Buffer.alloc(range.bytes);
    for (const piece of pieces(range, this.route.chunkBytes)) {
      data.set(this.readNow(piece), piece.address - range.address);
      await between(piece.bytes);
    }
    return data;
  }

  /** Leaves out a bank whose protection cannot be read. */
  protection(): BankProtection[] {
    return this.banks.flatMap((bank) => {
      const protection = this.part.protects === 'nothing' ? null : this.route.protection(bank);
      if (!protection) return [];
      const [start, end] = protectedRange(protection, this.part.bytes);
      const [from, to] = [Math.min(start, bank.bytes), Math.min(end, bank.bytes)];
      return {
        bank: bank.index,
        ...protection,
        address: bank.index * bank.bytes + from,
        bytes: to - from,
      };
    });
  }

  checkUnprotected(ranges: readonly Range[], protection = this.protection()): void {
    const blocking = protection.find((each) => firstOverlap([each], ranges));
    if (!blocking) return;
    const { name } = this.#context.device;
    const place = `${hex(blocking.address)} to ${hex(endOf(blocking) - 1)}`;
    throw new MftshError(
      'write-protected',
      `the flash of ${name} is write-protected from ${place} (${protectionText(blocking)})`,
      {
        hint: `Nothing was written. Lift it with "flint -d ${name} hw set Flash${blocking.bank}.WriteProtected=Disabled".`,
      },
    );
  }

  /** The fewest erases that clear `ranges`, and no sector besides. */
  erasesFor(ranges: readonly Range[]): Range[] {
    const { sectorBytes, hasLargeErase } = this.part;
    const starts = new Set(
      ranges.flatMap((range) =>
        [...pieces(range, sectorBytes)].map(({ address }) => address - (address % sectorBytes)),
      ),
    );
    const erases: Range[] = [];
    for (const address of [...starts].sort((a, b) => a - b)) {
      if (address < endOf(erases.at(-1) ?? { address: 0, bytes: 0 })) continue;
      const block = { address, bytes: LARGE_SECTOR_BYTES };
      const takesBlock =
        hasLargeErase &&
        address % block.bytes === 0 &&
        [...pieces(block, sectorBytes)].every((each) => starts.has(each.address));
      erases.push(takesBlock ? block : { address, bytes: sectorBytes });
    }
    return erases;
  }

  /** Everything below this must be called inside `work`. */
  async writing<Result>(task: TaskContext, work: () => Promise<Result> | Result): Promise<Result> {
    return whileTaskHolds(task, async (held: Holding[]) => {
      this.#renewLock = lockProgramming(task, this.route.name === 'firmware', held);
      try {
        this.route.lockForWriting(this.banks, held);
        return await work();
      } finally {
        this.#renewLock = undefined;
      }
    });
  }

  erase({ address, bytes }: Range): void {
    this.#renewLock?.();
    this.route.erase(...this.#locate(address), bytes);
  }

  /** It can only clear bits. */
  program(extent: Extent): void {
    for (const { address, data } of split(extent, PAGE_BYTES)) {
      if (isErased(data)) continue;
      const [first, last] = [
        data.findIndex((byte) => byte !== 0xff),
        data.findLastIndex((byte) => byte !== 0xff),
      ];
      const blocks = this.#aligned({ address: address + first, bytes: last + 1 - first });
      const padded = assemble(
        [{ address: address + first - blocks.address, data: data.subarray(first, last + 1) }],
        blocks.bytes,
      );
      this.#renewLock?.();
      this.route.program(...this.#locate(blocks.address), padded);
    }
  }

  check({ address, data }: Extent): void {
    const found = this.readNow({ address, bytes: data.length });
    if (found.equals(data)) return;
    const at = found.findIndex((byte, index) => byte !== data[index]);
    const seen = `${hex(address + at)} reads ${hex(found.readUInt8(at), 2)}, not ${hex(data.readUInt8(at), 2)}`;
    throw new MftshError(
      'verify-failed',
      `the flash of ${this.#context.device.name} did not take a write: ${seen}`,
      {
        hint: 'The part may be worn or protected.',
      },
    );
  }

  /** Keeps the rest of each sector, erasing it only if a bit must be set. No signal splits that. */
  rewrite(extent: Extent, verifies: boolean): void {
    const { sectorBytes } = this.part;
    for (const { address, data } of split(extent, sectorBytes)) {
      const before = this.readNow({ address, bytes: data.length });
      if (before.equals(data)) continue;
      const sector = { address: address - (address % sectorBytes), bytes: sectorBytes };
      const onlyClears = data.every((byte, index) => (byte & ~before.readUInt8(index)) === 0);
      const whole = onlyClears
        ? { address, data }
        : { address: sector.address, data: this.readNow(sector) };
      whole.data.set(data, address - whole.address);
      uninterrupted(() => {
        if (!onlyClears) this.erase(sector);
        this.program(whole);
      });
      if (verifies) this.check(whole);
    }
  }

  protect(index: number, wanted: Protection): void {
    const bank = this.banks[index];
    if (!bank) throw new MftshError('bad-argument', `the flash has no bank ${index}`);
    if (this.part.protects === 'nothing')
      throw new MftshError('unsupported', `no write protection is known for ${this.part.type}`);
    checkProtection(this.part, wanted);
    this.route.protect(bank, wanted);
    const now = this.route.protection(bank);
    if (now && protectionText(now) === protectionText(wanted)) return;
    throw new MftshError(
      'write-protected',
      `the protection of flash bank ${index} did not change`,
      {
        hint: "The board may hold the part's write-protect pin.",
      },
    );
  }

  #aligned(range: Range): Range {
    const address = range.address - (range.address % this.route.blockBytes);
    return { address, bytes: roundUp(endOf(range) - address, this.route.blockBytes) };
  }

  #locate(address: number): [Bank, number] {
    const index = Math.floor(address / this.bankBytes);
    return [{ index, part: this.part, bytes: this.bankBytes }, address % this.bankBytes];
  }
}
