/** One way to the flash chips. No lock is held between calls. */
export interface FlashRoute {
  readonly name: 'gateway' | 'firmware';
  /** Reads are aligned to this, and are multiples of it. */
  readonly blockBytes: number;
  /** How much to read between two checkpoints. */
  readonly chunkBytes: number;
  /** The JEDEC id of each fitted bank. */
  probe(): number[];
  read(bank: number, bankBytes: number, offset: number, into: Buffer): void;
}
