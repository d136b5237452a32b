// Drives the SPI flash directly. Source: mstflint mflash/mflash.c, mflash_gw.c, mflash_new_gw.c.
import {
  type Chip,
  CommandBit,
  type CrSpace,
  FLASH_COMMAND,
  FLASH_DATA,
  FLASH_DATA_BYTES,
  type FlashGatewayLayout,
  SpiOpcode,
  type Step,
  flashSemaphore,
  insert,
  lowBits,
  poll,
  read,
  toBytes,
  whileHolding,
  withSemaphore,
  write,
} from '../contract/index.js';
import { isNoChip, jedecIdFromSignature } from './parts.js';
import type { FlashRoute } from './route.js';

export interface Transaction {
  readonly opcode: number;
  readonly bank: number;
  readonly readBytes?: number;
  readonly addressBytes?: 3 | 4;
}

export const THREE_BYTE_REACH = 1 << 24;
const UNTIL_IDLE = poll(FLASH_COMMAND, {
  mask: CommandBit.busy,
  equals: 0,
  timeoutMs: 1000,
  what: 'the flash gateway',
});

export function commandWord(
  { flash }: Chip,
  layout: FlashGatewayLayout,
  { opcode, bank, readBytes, addressBytes }: Transaction,
): number {
  let word = CommandBit.busy | CommandBit.sendOpcode | (opcode << 16) | (bank << layout.bank.bit);
  if (flash.lock === 'command') word |= CommandBit.lock;
  if (flash.needsEnableBit) word |= layout.enableFlag;
  if (addressBytes) word |= CommandBit.sendAddress | (addressBytes === 4 ? layout.fourByteFlag : 0);
  if (readBytes) {
    const length = layout.length.isLog2 ? Math.log2(readBytes) : readBytes;
    word |= CommandBit.read | CommandBit.moveData | (length << 8);
  }
  return word >>> 0;
}

export class GatewayRoute implements FlashRoute {
  readonly name = 'gateway';
  readonly blockBytes = FLASH_DATA_BYTES;
  readonly chunkBytes = 1024;
  readonly #device: string;
  readonly #cr: CrSpace;
  readonly #chip: Chip;
  readonly #layout: FlashGatewayLayout;

  constructor(device: string, cr: CrSpace, chip: Chip, layout: FlashGatewayLayout) {
    this.#device = device;
    this.#cr = cr;
    this.#chip = chip;
    this.#layout = layout;
  }

  probe(): number[] {
    const { banks, bankMask } = this.#chip.flash;
    return this.#locked(() => {
      if (bankMask) {
        const { address, bit, width } = bankMask;
        this.#cr.write(address, insert(this.#cr.read(address), bit, width, lowBits(banks)));
      }
      const ids: number[] = [];
      while (ids.length < banks) {
        let id = this.#ask(SpiOpcode.jedecId, ids.length) >>> 8;
        if (isNoChip(id))
          id = jedecIdFromSignature(this.#ask(SpiOpcode.signature, ids.length) >>> 24);
        if (isNoChip(id)) break;
        ids.push(id);
      }
      return ids;
    });
  }

  read(bank: number, bankBytes: number, offset: number, into: Buffer): void {
    const wide = bankBytes > THREE_BYTE_REACH;
    const command = commandWord(this.#chip, this.#layout, {
      opcode: wide ? SpiOpcode.read4 : SpiOpcode.read,
      bank,
      readBytes: FLASH_DATA_BYTES,
      addressBytes: wide ? 4 : 3,
    });
    const fetch = [
      write(FLASH_COMMAND, command),
      UNTIL_IDLE,
      read(FLASH_DATA, FLASH_DATA_BYTES / 4),
    ];
    const steps: Step[] = [];
    for (let at = 0; at < into.length; at += FLASH_DATA_BYTES) {
      steps.push(write(this.#layout.flashAddress, offset + at), ...fetch);
    }
    const results = this.#locked(() => this.#cr.run(steps));
    // Each block's results are the poll's value, then the data.
    const stride = 1 + FLASH_DATA_BYTES / 4;
    into.set(toBytes(results.filter((_, index) => index % stride !== 0)));
  }

  #ask(opcode: number, bank: number): number {
    const command = commandWord(this.#chip, this.#layout, { opcode, bank, readBytes: 4 });
    return this.#cr.run([write(FLASH_COMMAND, command), UNTIL_IDLE, read(FLASH_DATA)])[1] ?? 0;
  }

  #locked<Result>(work: () => Result): Result {
    const { decryptionEnable, cacheReplacementEnable } = this.#layout;
    const paused = this.#chip.flash.pausesCacheReplacement ? cacheReplacementEnable : null;
    return withSemaphore(this.#device, this.#cr, flashSemaphore(this.#chip), () =>
      this.#withBitClear(decryptionEnable, 'decryption', () =>
        this.#withBitClear(paused, 'cache replacement', () => {
          this.#cr.run([UNTIL_IDLE]);
          return work();
        }),
      ),
    );
  }

  /** Clears bit 0 of `address` for the length of `work`. */
  #withBitClear<Result>(address: number | null, feature: string, work: () => Result): Result {
    if (address === null) return work();
    const before = this.#cr.read(address);
    const what = `the pause of flash ${feature} on ${this.#device}`;
    const release = (): void => this.#cr.write(address, before);
    return whileHolding({ kind: 'lock', what, release }, () => {
      this.#cr.write(address, insert(before, 0, 1, 0));
      return work();
    });
  }
}
