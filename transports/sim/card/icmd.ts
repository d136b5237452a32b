// The firmware's side of ICMD, reachable through the VSEC spaces and through CR space.
import { extract, hex, insert, toBytes, toDwords } from '../../core/bits.js';
import type { IcmdFacts } from '../../core/chips.js';
import { CR_ICMD, VSEC_ICMD } from '../../core/icmd.js';
import type { Firmware } from './firmware.js';
import type { AddressSpace, CardParts } from './parts.js';

export const ICMD_LOCK = 'ICMD';
/** Firmware chooses where its mailbox lies; the host finds it through the pointer. */
const CR_MAILBOX = 0xfe000;
const BUSY = 1;

export class IcmdBlock {
  readonly #parts: CardParts;
  readonly #firmware: Firmware;
  readonly #mailbox = new Uint32Array(CR_ICMD.mailboxBytes / 4);
  readonly #ready: boolean;
  #control = 0;

  readonly commandSpace: AddressSpace = {
    read: (address) => {
      if (address === VSEC_ICMD.control) return this.#control;
      if (address === VSEC_ICMD.mailboxSize) return CR_ICMD.mailboxBytes;
      return this.#mailbox[this.#mailboxIndex(address)] ?? 0;
    },
    write: (address, value) => {
      if (address === VSEC_ICMD.control) {
        this.#writeControl(value);
        return;
      }
      this.#checkIdleAndLocked();
      this.#mailbox[this.#mailboxIndex(address)] = value;
    },
  };

  readonly semaphoreSpace: AddressSpace = {
    read: (address) => this.#parts.semaphores.get(semaphoreName(address)),
    write: (address, key) => this.#parts.semaphores.write(semaphoreName(address), key),
  };

  constructor(parts: CardParts, facts: IcmdFacts, firmware: Firmware) {
    const { cr, spec } = parts;
    this.#parts = parts;
    this.#firmware = firmware;
    this.#ready = !spec.recovery && !spec.faults.has('not-ready');
    cr.constant(facts.notReady.address, insert(0, facts.notReady.bit, 1, Number(!this.#ready)));
    cr.constant(facts.pointer.address, CR_ICMD.version * 2 ** facts.pointer.width + CR_MAILBOX);
    cr.window(CR_MAILBOX, this.#mailbox, () => this.#checkIdleAndLocked());
    cr.attach(CR_MAILBOX + CR_ICMD.controlOffset, {
      read: () => this.#control,
      write: (value) => this.#writeControl(value),
    });
  }

  #mailboxIndex(address: number): number {
    const index = (address - VSEC_ICMD.mailbox) / 4;
    if (index < 0 || index >= this.#mailbox.length) {
      this.#parts.referee.flag(`${hex(address)} is outside the ICMD mailbox`);
    }
    return index;
  }

  #checkIdleAndLocked(): void {
    const { referee, semaphores } = this.#parts;
    referee.expect(semaphores.isHeld(ICMD_LOCK), 'ICMD was written without its semaphore');
    referee.expect(!(this.#control & BUSY), 'ICMD was written while firmware was busy');
  }

  #writeControl(control: number): void {
    const { referee, spec } = this.#parts;
    this.#checkIdleAndLocked();
    this.#control = control;
    if (!(control & BUSY)) return;
    if (!referee.expect(this.#ready, 'an ICMD command was sent before firmware was ready')) return;
    if (spec.faults.has('dead-firmware')) return;
    const mailbox = toBytes(this.#mailbox);
    const status = this.#firmware.command(extract(control, 16, 16), mailbox);
    this.#mailbox.set(toDwords(mailbox));
    this.#control = insert(control & ~BUSY, 8, 8, status);
  }
}

export function semaphoreName(address: number): string {
  return address === VSEC_ICMD.semaphore ? ICMD_LOCK : `semaphore ${hex(address)}`;
}
