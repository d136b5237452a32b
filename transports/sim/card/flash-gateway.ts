// The chip's side of the flash gateway, layouts A and B.
import { extract, insert } from '../../core/bits.js';
import {
  CommandBit,
  FLASH_COMMAND,
  FLASH_DATA,
  FLASH_DATA_BYTES,
  FLASH_GATEWAY_LAYOUTS,
  type FlashGatewayLayout,
  SpiOpcode,
} from '../../core/flash-gateway-layouts.js';
import { holdPinWrites } from '../../core/flash-hold.js';
import type { FlashArray } from './flash-array.js';
import type { CardParts } from './parts.js';

export const FLASH_LOCK = 'flash';
const PAGED_CODE_OFFSET = 0x1000;

const isOff = (cr: CardParts['cr'], address: number | null): boolean =>
  address === null || !(cr.peek(address) & 1);

export class FlashGatewayBlock {
  readonly #parts: CardParts;
  readonly #layout: FlashGatewayLayout;
  readonly #flash: () => FlashArray;
  readonly #data = new Uint32Array(FLASH_DATA_BYTES / 4);
  readonly #address = new Uint32Array(1);
  #command = 0;

  constructor(parts: CardParts, flash: () => FlashArray) {
    const { cr, semaphores, spec } = parts;
    const facts = spec.chip.flash;
    const layout = FLASH_GATEWAY_LAYOUTS[facts.layout ?? 'A'];
    this.#parts = parts;
    this.#layout = layout;
    this.#flash = flash;
    cr.window(FLASH_DATA, this.#data);
    cr.window(layout.flashAddress, this.#address);
    cr.preset(layout.cacheReplacementEnable, [facts.pausesCacheReplacement ? 1 : 0]);
    if (layout.decryptionEnable !== null) cr.preset(layout.decryptionEnable, [1]);
    if (typeof facts.cacheReplacement !== 'string') {
      const [offset, opcode] = facts.cacheReplacement;
      cr.constant(offset.address, spec.recovery ? 0 : PAGED_CODE_OFFSET);
      cr.constant(opcode.address, spec.recovery ? 0 : SpiOpcode.read << opcode.bit);
    }

    for (const [address, mask, value] of spec.recovery ? holdPinWrites(spec.chip) : [])
      cr.preset(address, [((cr.peek(address) & ~mask) | (~value & mask)) >>> 0]);

    const locksHere = facts.lock === 'command';
    const withLock = (held: boolean): number => insert(this.#command, 31, 1, Number(held));
    cr.attach(FLASH_COMMAND, {
      read: () => withLock(locksHere && semaphores.take(FLASH_LOCK)),
      peek: () => withLock(locksHere && semaphores.isHeld(FLASH_LOCK)),
      write: (command) => {
        if (command & CommandBit.busy) this.#transact(command);
        this.#command = insert(command, 30, 2, 0);
        if (locksHere && command < CommandBit.lock) semaphores.write(FLASH_LOCK, 0);
      },
    });
  }

  #checkRules(command: number): void {
    const { cr, referee, semaphores, spec } = this.#parts;
    const facts = spec.chip.flash;
    const { cacheReplacementEnable, decryptionEnable, enableFlag } = this.#layout;

    referee.expect(semaphores.isHeld(FLASH_LOCK), 'a flash command ran without the flash lock');
    referee.expect(
      facts.lock !== 'command' || command >= CommandBit.lock,
      'a flash command dropped the flash lock',
    );
    referee.expect(
      !facts.needsEnableBit || (command & enableFlag) !== 0,
      'a flash command lacked the enable bit',
    );
    referee.expect(
      !facts.pausesCacheReplacement || isOff(cr, cacheReplacementEnable),
      'a flash command ran with cache replacement enabled',
    );
    referee.expect(isOff(cr, decryptionEnable), 'a flash command ran with decryption enabled');
  }

  #isOnHold(): boolean {
    const { cr, spec } = this.#parts;
    if (!spec.recovery || !spec.faults.has('flash-on-hold')) return false;
    return holdPinWrites(spec.chip).some(
      ([address, mask, value]) => ((cr.peek(address) ^ value) & mask) !== 0,
    );
  }

  #transact(command: number): void {
    this.#checkRules(command);
    const { bank, length, fourByteFlag } = this.#layout;
    const answers = !this.#parts.spec.faults.has('no-flash') && !this.#isOnHold();
    const flash = answers ? this.#flash().banks[extract(command, bank.bit, bank.width)] : undefined;
    if (command & CommandBit.sendOpcode) {
      const isWide = this.#parts.spec.chip.flash.fourByteAddresses && command & fourByteFlag;
      const addressBytes = command & CommandBit.sendAddress ? (isWide ? 4 : 3) : 0;
      flash?.begin(extract(command, 16, 8), this.#address[0] ?? 0, addressBytes);
    }
    if (command & CommandBit.moveData) {
      const size = extract(command, 8, length.width);
      const count = length.isLog2 ? 2 ** size : size;
      this.#parts.referee.expect(count <= FLASH_DATA_BYTES, 'a flash command moved over 16 bytes');
      for (let index = 0; index < Math.min(count, FLASH_DATA_BYTES); index++) {
        const dword = this.#data[index >> 2] ?? 0;
        const bit = 24 - 8 * (index & 3);
        if (command & CommandBit.read)
          this.#data[index >> 2] = insert(dword, bit, 8, flash?.shiftOut() ?? 0xff);
        else flash?.shiftIn(extract(dword, bit, 8));
      }
    }
    if (!(command & CommandBit.holdChipSelect)) flash?.end();
  }
}
