// Chooses how an access register travels: each form that fits, in the vendor's order.
// Source: mstflint mtcr_ul/mtcr_ul_com.c.
import { hex } from '../core/bits.js';
import { MftshError, hasCode } from '../core/errors.js';
import { FRAME_BYTES, RegisterStatus, isRefusal } from '../core/register-framing.js';
import { encode } from '../core/register-layout.js';
import { MGIR, MTCAP } from '../core/registers.js';
import type { AccessRegisters, RegisterRequest } from '../core/target.js';
import type { NodeLink } from './link.js';
import { deviceIdOf, hasCapability } from './node-facts.js';
import {
  GMP_BLOCK,
  SMP_REGISTER_BYTES,
  byBlocks,
  byFrame,
  byGeneralInfo,
} from './register-forms.js';

const { unsupportedRegister, unsupportedClass, unsupportedMethod } = RegisterStatus;

export class InbandRegisters implements AccessRegisters {
  readonly #link: NodeLink;
  readonly #mailbox: AccessRegisters | undefined;
  #smp: boolean | undefined;
  #vendor: boolean | undefined;

  /** `mailbox` is the chip's command interface in CR space, for a register that no MAD holds. */
  constructor(link: NodeLink, mailbox: AccessRegisters | undefined) {
    this.#link = link;
    this.#mailbox = mailbox;
  }

  /** The most that MADs carry. A larger register is far slower, if it goes at all. */
  maxBytes(): number {
    return this.#takesVendorForms() ? this.#gmpBytes : SMP_REGISTER_BYTES;
  }

  access(request: RegisterRequest): Buffer {
    let refusal: MftshError | undefined;
    for (const send of this.#waysFor(request)) {
      try {
        return send();
      } catch (error) {
        // Only after an answer that says that nothing was done.
        if (isRefusal(error, unsupportedRegister, unsupportedClass, unsupportedMethod)) {
          refusal ??= error as MftshError;
        } else if (!hasCode(error, 'unsupported')) {
          throw error;
        }
      }
    }
    if (refusal) throw refusal;
    if (this.#mailbox) return this.#mailbox.access(request);
    throw this.#noWayFor(request);
  }

  /** Blocks have a fixed size, so where MADs are cut short only the start of the first is of use. */
  get #gmpBytes(): number {
    const room = this.#link.room('vendorA') - GMP_BLOCK.offset;
    return room < GMP_BLOCK.bytes ? room : GMP_BLOCK.bytes * GMP_BLOCK.most;
  }

  *#waysFor(request: RegisterRequest): Generator<() => Buffer> {
    const link = this.#link;
    const bytes = request.data.length;
    const isGet = request.method === 'get';
    if (bytes <= SMP_REGISTER_BYTES && this.#takesSmps()) yield () => byFrame(link, 'smp', request);
    if (this.#takesVendorForms()) {
      const fitsFrame = FRAME_BYTES + bytes <= link.room('vendorA');
      if (fitsFrame) yield () => byFrame(link, 'vendorA', request);
      if (isGet && bytes <= this.#gmpBytes) yield () => byBlocks(link, request);
    }
    if (isGet && request.id === MGIR.id && this.#takesSmps())
      yield () => byGeneralInfo(link, request);
  }

  /**
   * Found by a harmless get, so that silence never has to be met by sending a set in another form.
   * Silence rules a form out only if the other kind works: otherwise the node may just be down.
   */
  #takesSmps(): boolean {
    if (this.#smp !== undefined) return this.#smp;
    try {
      byFrame(this.#link, 'smp', { id: MTCAP.id, method: 'get', data: encode(MTCAP, {}) });
      return (this.#smp = true);
    } catch (error) {
      // A refusal of that one register still shows that the form is understood.
      if (hasCode(error, 'firmware-refused', 'io')) return (this.#smp = true);
      if (hasCode(error, 'unsupported')) return (this.#smp = false);
      if (hasCode(error, 'timeout') && this.#askCapability()) return (this.#smp = false);
      throw error;
    }
  }

  /** The class A and GMP forms. */
  #takesVendorForms(): boolean {
    try {
      return this.#askCapability();
    } catch (error) {
      if (!hasCode(error, 'timeout', 'unsupported')) throw error;
      // Throws if SMPs go unanswered too.
      deviceIdOf(this.#link);
      return (this.#vendor = false);
    }
  }

  #askCapability(): boolean {
    return (this.#vendor ??= hasCapability(this.#link, 'registerMads'));
  }

  #noWayFor({ id, method, data }: RegisterRequest): MftshError {
    const { device } = this.#link;
    const message =
      this.#takesSmps() || this.#takesVendorForms()
        ? `no MAD that ${device} takes holds a ${method} of the ${data.length} bytes of register ${hex(id)}`
        : `${device} takes no MAD that carries an access register`;
    return new MftshError('unsupported', message, { hint: 'dev.cr works.' });
  }
}
