import type { FlashPart, Holding, Protection } from '../../contract/index.js';

export interface Bank {
  readonly index: number;
  readonly part: FlashPart;
  /** Less than the part's, where the chip cannot address it all. */
  readonly bytes: number;
}

/** One way to the flash chips. No lock is held between calls, but for that of `lockForWriting`. */
export interface FlashRoute {
  readonly name: 'gateway' | 'firmware';
  /** Reads and programs are aligned to this, and are multiples of it. */
  readonly blockBytes: number;
  /** How much to read between two checkpoints. */
  readonly chunkBytes: number;
  /** The JEDEC id of each fitted bank, of the first `most`. */
  probe(most: number | undefined): number[];
  read(bank: Bank, offset: number, into: Buffer): void;
  /** Stays inside one page. */
  program(bank: Bank, offset: number, data: Buffer): void;
  erase(bank: Bank, offset: number, bytes: number): void;
  /** Null where it cannot be read. */
  protection(bank: Bank): Protection | null;
  protect(bank: Bank, wanted: Protection): void;
  /** Keeps other tools out. What it adds to `held` is released in reverse. */
  lockForWriting(banks: readonly Bank[], held: Holding[]): void;
}
