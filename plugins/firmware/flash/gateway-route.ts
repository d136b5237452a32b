// Drives the SPI flash directly. Source: mstflint mflash/mflash.c, mflash_gw.c, mflash_new_gw.c.
import {
  ALL_ONES,
  type Chip,
  ClaimKind,
  CommandBit,
  type CrSpace,
  Deadline,
  FLASH_COMMAND,
  FLASH_DATA,
  FLASH_DATA_BYTES,
  type FlashGatewayLayout,
  type Holding,
  ID_ADDRESS,
  Maker,
  MftshError,
  type Protection,
  SMALL_SECTOR_BYTES,
  SpiOpcode,
  type StatusRegisters,
  type Step,
  decodeProtection,
  encodeProtection,
  endUnfinishedProgram,
  flashSemaphore,
  forget,
  hex,
  holdPinWrites,
  insert,
  isNoChip,
  jedecIdFromSignature,
  lowBits,
  makerOf,
  noteClaim,
  obtain,
  poll,
  read,
  secondRegister,
  takeSemaphore,
  toDwords,
  uninterrupted,
  write,
} from '../../contract/index.js';
import { whileHoldingAll } from './locks.js';
import type { Bank, FlashRoute } from './route.js';

interface Transaction {
  /** Without one, it goes on with the command that holds chip select. */
  readonly opcode?: number;
  readonly bank: number;
  readonly readBytes?: number;
  readonly writeBytes?: number;
  readonly addressBytes?: 3 | 4;
  readonly holdsChipSelect?: boolean;
}

export const THREE_BYTE_REACH = 1 << 24;
const UNTIL_IDLE = poll(FLASH_COMMAND, {
  mask: CommandBit.busy,
  equals: 0,
  timeoutMs: 1000,
  what: 'the flash gateway',
});
const WRITE_IN_PROGRESS = 1;
/** mstflint allows an erase about 3 s. */
const WRITE_TIMEOUT_MS = 5000;
/** The status that lifts the protection with which these makers' parts wake. */
const WAKING_STATUS: Partial<Record<number, number>> = { [Maker.sst]: 0x80, [Maker.atmel]: 0 };
/** With no firmware, a ConnectX would reset in mid-burn if its PCIe link dropped. */
const LINK_DROP = {
  witness: 0x41270,
  noFirmwareAbove: 0xfff00000,
  address: 0xf3834,
  bit: 27,
  ignore: 2,
};

export function commandWord(
  { flash }: Chip,
  layout: FlashGatewayLayout,
  transaction: Transaction,
): number {
  const { opcode, bank, readBytes, writeBytes, addressBytes, holdsChipSelect } = transaction;
  let word = CommandBit.busy | (bank << layout.bank.bit);
  if (opcode !== undefined) word |= CommandBit.sendOpcode | (opcode << 16);
  if (flash.lock === 'command') word |= CommandBit.lock;
  if (flash.needsEnableBit) word |= layout.enableFlag;
  if (addressBytes) word |= CommandBit.sendAddress | (addressBytes === 4 ? layout.fourByteFlag : 0);
  if (holdsChipSelect) word |= CommandBit.holdChipSelect;
  if (readBytes) word |= CommandBit.read;
  const bytes = readBytes ?? writeBytes;
  if (bytes) word |= CommandBit.moveData | ((layout.length.isLog2 ? Math.log2(bytes) : bytes) << 8);
  return word >>> 0;
}

function addressed({ index, bytes }: Bank, narrow: number, wide: number): Transaction {
  return bytes > THREE_BYTE_REACH
    ? { bank: index, opcode: wide, addressBytes: 4 }
    : { bank: index, opcode: narrow, addressBytes: 3 };
}

export class GatewayRoute implements FlashRoute {
  readonly name = 'gateway';
  readonly blockBytes = FLASH_DATA_BYTES;
  readonly chunkBytes = 1024;
  readonly #device: string;
  readonly #cr: CrSpace;
  readonly #chip: Chip;
  readonly #layout: FlashGatewayLayout;
  #isLocked = false;

  constructor(device: string, cr: CrSpace, chip: Chip, layout: FlashGatewayLayout) {
    this.#device = device;
    this.#cr = cr;
    this.#chip = chip;
    this.#layout = layout;
  }

  /** Any write makes a replacement that is under way finish. This address takes none. */
  overrideCacheReplacement(): void {
    this.#cr.write(ID_ADDRESS, 0);
  }

  /** Only for a chip with no firmware, which would otherwise own these pins. */
  releaseHoldPin(): void {
    for (const [address, mask, value] of holdPinWrites(this.#chip)) {
      const others = mask === ALL_ONES ? 0 : this.#cr.read(address) & ~mask;
      this.#cr.write(address, (others | value) >>> 0);
    }
  }

  /** SwitchX must be told which chip selects are in use. */
  selectBanks(banks: number): void {
    if (!this.#chip.flash.bankMask) return;
    const { address, bit, width } = this.#chip.flash.bankMask;
    this.#locked(() =>
      this.#cr.write(address, insert(this.#cr.read(address), bit, width, lowBits(banks))),
    );
  }

  probe(most = this.#chip.flash.banks): number[] {
    return this.#locked(() => {
      this.selectBanks(most);
      const ids: number[] = [];
      while (ids.length < most) {
        let id = this.#ask(SpiOpcode.jedecId, ids.length) >>> 8;
        if (isNoChip(id))
          id = jedecIdFromSignature(this.#ask(SpiOpcode.signature, ids.length) >>> 24);
        if (isNoChip(id)) break;
        ids.push(id);
      }
      return ids;
    });
  }

  read(bank: Bank, offset: number, into: Buffer): void {
    const command = this.#command({
      ...addressed(bank, SpiOpcode.read, SpiOpcode.read4),
      readBytes: FLASH_DATA_BYTES,
    });
    const fetch = [...command, read(FLASH_DATA, FLASH_DATA_BYTES / 4)];
    const steps: Step[] = [];
    for (let at = 0; at < into.length; at += FLASH_DATA_BYTES) {
      steps.push(write(this.#layout.flashAddress, offset + at), ...fetch);
    }
    const results = this.#locked(() => this.#cr.run(steps));
    // Each block's results are the poll's value, then the data.
    const stride = 1 + FLASH_DATA_BYTES / 4;
    for (let at = 0; at < into.length; at += 4) {
      const block = Math.floor(at / FLASH_DATA_BYTES);
      into.writeUInt32BE(results[block * stride + 1 + (at % FLASH_DATA_BYTES) / 4] ?? 0, at);
    }
  }

  program(bank: Bank, offset: number, data: Buffer): void {
    const first = addressed(bank, SpiOpcode.program, SpiOpcode.program4);
    if (makerOf(bank.part) === Maker.sst) {
      data.forEach((byte, at) => {
        if (byte === 0xff) return;
        const steps = [
          write(FLASH_DATA, byte * 2 ** 24),
          ...this.#command({ ...first, writeBytes: 1 }),
        ];
        this.#write(bank, offset + at, steps);
      });
      return;
    }
    const dwords = toDwords(data);
    const steps: Step[] = [];
    for (let at = 0; at < data.length; at += FLASH_DATA_BYTES) {
      const holdsChipSelect = at + FLASH_DATA_BYTES < data.length;
      const transaction = {
        ...(at === 0 && first),
        bank: bank.index,
        writeBytes: FLASH_DATA_BYTES,
        holdsChipSelect,
      };
      steps.push(
        write(FLASH_DATA, dwords.subarray(at / 4, (at + FLASH_DATA_BYTES) / 4)),
        ...this.#command(transaction),
      );
    }
    this.#write(bank, offset, steps);
  }

  erase(bank: Bank, offset: number, bytes: number): void {
    const transaction =
      bytes === SMALL_SECTOR_BYTES
        ? addressed(bank, SpiOpcode.eraseSmall, SpiOpcode.eraseSmall4)
        : addressed(bank, SpiOpcode.eraseLarge, SpiOpcode.eraseLarge4);
    this.#write(bank, offset, this.#command(transaction));
  }

  protection(bank: Bank): Protection {
    return decodeProtection(bank.part, this.#statusRegisters(bank));
  }

  protect(bank: Bank, wanted: Protection): void {
    const now = this.#statusRegisters(bank);
    const first = encodeProtection(bank.part, now, wanted);
    this.#writeStatus(
      bank,
      secondRegister(bank.part)?.writtenWithFirst ? [first, now.second] : [first],
    );
  }

  lockForWriting(banks: readonly Bank[], held: Holding[]): void {
    this.#lock('resource', held);
    const { witness, noFirmwareAbove, address, bit, ignore } = LINK_DROP;
    const isConnectX = this.#chip.flash.lock === 'semaphore';
    if (isConnectX && this.#cr.read(witness) > noFirmwareAbove)
      this.#cr.write(address, insert(this.#cr.read(address), bit, 2, ignore));
    for (const bank of banks) {
      const status = WAKING_STATUS[makerOf(bank.part)];
      if (status !== undefined) this.#writeStatus(bank, [status]);
    }
  }

  #command(transaction: Transaction): Step[] {
    return [write(FLASH_COMMAND, commandWord(this.#chip, this.#layout, transaction)), UNTIL_IDLE];
  }

  #question(opcode: number, bank: number): Step[] {
    return [...this.#command({ opcode, bank, readBytes: 4 }), read(FLASH_DATA)];
  }

  #ask(opcode: number, bank: number): number {
    return this.#cr.run(this.#question(opcode, bank))[1] ?? 0;
  }

  #statusRegisters({ index, part }: Bank): StatusRegisters {
    const second = secondRegister(part);
    return this.#locked(() => ({
      first: this.#ask(SpiOpcode.readStatus, index) >>> 24,
      second: second ? this.#ask(second.opcode, index) >>> 24 : 0,
    }));
  }

  #writeStatus(bank: Bank, bytes: number[]): void {
    const transaction = {
      opcode: SpiOpcode.writeStatus,
      bank: bank.index,
      writeBytes: bytes.length,
    };
    this.#write(bank, 0, [
      write(FLASH_DATA, toDwords(Buffer.from(bytes))),
      ...this.#command(transaction),
    ]);
  }

  /** Stopping halfway would leave chip select held, or the part deaf to the next command. */
  #write({ index }: Bank, offset: number, steps: Step[]): void {
    const enable = this.#command({ opcode: SpiOpcode.writeEnable, bank: index });
    const batch = [
      ...enable,
      write(this.#layout.flashAddress, offset),
      ...steps,
      ...this.#question(SpiOpcode.readStatus, index),
    ];
    uninterrupted(() => {
      const deadline = new Deadline(WRITE_TIMEOUT_MS);
      const program: Holding = {
        kind: 'lock',
        what: `the chip select of the flash of ${this.#device}`,
        release: () => endUnfinishedProgram(this.#cr),
      };
      let status = 0;
      forget(obtain(program, () => (status = this.#cr.run(batch).at(-1) ?? 0)));
      while ((status >>> 24) & WRITE_IN_PROGRESS) {
        if (!deadline.wait()) {
          throw new MftshError(
            'timeout',
            `the flash of ${this.#device} is still busy at ${hex(offset)} after ${WRITE_TIMEOUT_MS} ms`,
          );
        }
        status = this.#ask(SpiOpcode.readStatus, index);
      }
    });
  }

  #locked<Result>(work: () => Result): Result {
    return this.#isLocked ? work() : whileHoldingAll((held) => (this.#lock('lock', held), work()));
  }

  #lock(kind: Holding['kind'], held: Holding[]): void {
    const { decryptionEnable, cacheReplacementEnable } = this.#layout;
    held.push(takeSemaphore(this.#device, this.#cr, flashSemaphore(this.#chip), kind));
    if (decryptionEnable !== null) held.push(this.#pause(decryptionEnable, 'decryption', kind));
    if (this.#chip.flash.pausesCacheReplacement)
      held.push(this.#pause(cacheReplacementEnable, 'cache replacement', kind));
    this.#cr.run([UNTIL_IDLE]);
    const use = {
      kind,
      what: `the flash gateway of ${this.#device}`,
      release: (): void => void (this.#isLocked = false),
    };
    held.push(obtain(use, () => (this.#isLocked = true)));
  }

  /** Clears bit 0 of `address` until released. Cache replacement comes back on even if it was found off. */
  #pause(address: number, feature: string, kind: Holding['kind']): Holding {
    const before = this.#cr.read(address);
    const value = insert(before, 0, 1, feature === 'decryption' ? before : 1);
    const withdraw = noteClaim(this.#device, { kind: ClaimKind.pause, address, value });
    const release = (): void => {
      this.#cr.write(address, value);
      withdraw();
    };
    return obtain({ kind, what: `the pause of flash ${feature} on ${this.#device}`, release }, () =>
      this.#cr.write(address, insert(before, 0, 1, 0)),
    );
  }
}
