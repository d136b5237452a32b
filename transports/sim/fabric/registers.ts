// The node's side of the access register MADs. Each form ends at the card's one firmware.
import { extract } from '../../core/bits.js';
import {
  FRAME_BYTES,
  METHOD_CODES,
  RegisterStatus,
  frameRequest,
} from '../../core/register-framing.js';
import { MFBA, MGIR } from '../../core/registers.js';
import { MadClass, MadStatus } from '../../inband/mad.js';
import {
  GMP_BLOCK,
  GMP_STATUSES,
  MGIR_PARTS,
  SMP_REGISTER_BYTES,
} from '../../inband/register-forms.js';
import type { Card } from '../card/card.js';

const FRAME = { id: 4, method: 6, class: 7, length: 16 };
const { ok, busy, badField } = MadStatus;

export class RegisterAgent {
  readonly #card: Card;
  /** What block 0 fetched, which the later blocks are cut from. */
  #fetched: { id: number; register: Buffer } | undefined;

  constructor(card: Card) {
    this.#card = card;
  }

  frame(frame: Buffer, madClass: number): number {
    if (this.#isStalled) return busy;
    const { firmware, referee } = this.#card;
    const bytes = (extract(frame.readUInt32BE(FRAME.length), 16, 11) - 1) * 4;
    const isSound = FRAME_BYTES + bytes <= frame.length && frame[FRAME.class] === madClass;
    if (!referee.expect(isSound, 'a register MAD had a bad length or class')) return badField;
    // mstflint keeps to this even where it could send more: mflash/mflash.c.
    const writesFlash =
      frame.readUInt16BE(FRAME.id) === MFBA.id && frame[FRAME.method] === METHOD_CODES.set;
    referee.expect(
      !writesFlash || bytes <= SMP_REGISTER_BYTES,
      `an in-band flash write was larger than ${SMP_REGISTER_BYTES} bytes`,
    );
    frame[FRAME.class] = MadClass.smp;
    firmware.accessRegister(frame);
    frame[FRAME.class] = madClass;
    return ok;
  }

  block(data: Buffer, id: number): number {
    if (this.#isStalled) return busy;
    const block = data.readUInt16BE(0);
    if (block === 0) {
      const request = Buffer.alloc(GMP_BLOCK.bytes * GMP_BLOCK.most);
      data.copy(request, 0, GMP_BLOCK.offset);
      const { status, register } = this.#get(id, request);
      this.#fetched = status === RegisterStatus.ok ? { id, register } : undefined;
      if (!this.#fetched)
        return GMP_STATUSES.find((each) => each.register === status)?.mad ?? badField;
    }
    if (this.#fetched?.id !== id || block >= GMP_BLOCK.most) return badField;
    this.#fetched.register.copy(data, GMP_BLOCK.offset, block * GMP_BLOCK.bytes);
    return ok;
  }

  generalInfo(data: Buffer, modifier: number): number {
    if (this.#isStalled) return busy;
    const part = MGIR_PARTS[modifier];
    if (!part) return badField;
    const { register } = this.#get(MGIR.id, Buffer.alloc(MGIR.bytes));
    register.copy(data.fill(0), 0, part.offset, part.offset + part.bytes);
    return ok;
  }

  get #isStalled(): boolean {
    const { faults } = this.#card.spec;
    return faults.has('dead-firmware') || faults.has('not-ready');
  }

  #get(id: number, data: Buffer): { status: number; register: Buffer } {
    const frame = frameRequest({ id, method: 'get', data });
    this.#card.firmware.accessRegister(frame);
    return { status: extract(frame.readUInt32BE(0), 8, 7), register: frame.subarray(FRAME_BYTES) };
  }
}
