// Chooses how an access register travels: each form that fits, in the vendor's order.
// Source: mstflint mtcr_ul/mtcr_ul_com.c.
import { hex } from '../core/bits.js';
import { MftshError, hasCode } from '../core/errors.js';
import { RegisterStatus, isRefusal } from '../core/register-framing.js';
import { MGIR } from '../core/registers.js';
import type { AccessRegisters, RegisterRequest } from '../core/target.js';
import type { NodeLink } from './link.js';
import { hasCapability } from './node-facts.js';
import {
  CLASS_A_REGISTER_BYTES,
  GMP_BLOCK,
  SMP_REGISTER_BYTES,
  byBlocks,
  byFrame,
  byGeneralInfo,
} from './register-forms.js';

const GMP_REGISTER_BYTES = GMP_BLOCK.bytes * GMP_BLOCK.most;
const { unsupportedRegister, unsupportedClass, unsupportedMethod } = RegisterStatus;

interface Forms {
  readonly smp: boolean;
  /** The class A and GMP forms, which one capability bit announces. */
  readonly vendor: boolean;
}

export class InbandRegisters implements AccessRegisters {
  readonly #link: NodeLink;
  readonly #mailbox: AccessRegisters | undefined;
  #forms: Forms | undefined;

  /** `mailbox` is the chip's command interface in CR space, for a register that no MAD holds. */
  constructor(link: NodeLink, mailbox: AccessRegisters | undefined) {
    this.#link = link;
    this.#mailbox = mailbox;
  }

  /** The most that MADs carry. A larger register is far slower, if it goes at all. */
  maxBytes(): number {
    return this.forms().vendor ? GMP_REGISTER_BYTES : SMP_REGISTER_BYTES;
  }

  /** Asked first, so that silence never has to be answered by sending a set in another form. */
  forms(): Forms {
    if (this.#forms) return this.#forms;
    let silence: MftshError | undefined;
    const succeeds = (probe: () => boolean): boolean => {
      try {
        return probe();
      } catch (error) {
        if (hasCode(error, 'timeout')) silence ??= error;
        else if (!hasCode(error, 'unsupported', 'firmware-refused')) throw error;
        // A refusal of the register still shows that its form is understood.
        return hasCode(error, 'firmware-refused');
      }
    };
    const data = Buffer.alloc(SMP_REGISTER_BYTES);
    const smp = succeeds(() => !!byFrame(this.#link, 'smp', { id: MGIR.id, method: 'get', data }));
    const vendor = succeeds(() => hasCapability(this.#link, 'registerMads'));
    if (silence && !smp && !vendor) throw silence;
    return (this.#forms = { smp, vendor });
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

  #waysFor(request: RegisterRequest): (() => Buffer)[] {
    const link = this.#link;
    const { smp, vendor } = this.forms();
    const bytes = request.data.length;
    const isGet = request.method === 'get';
    const ways: [fits: boolean, send: () => Buffer][] = [
      [smp && bytes <= SMP_REGISTER_BYTES, () => byFrame(link, 'smp', request)],
      [vendor && bytes <= CLASS_A_REGISTER_BYTES, () => byFrame(link, 'vendorA', request)],
      [vendor && isGet && bytes <= GMP_REGISTER_BYTES, () => byBlocks(link, request)],
      [smp && isGet && request.id === MGIR.id, () => byGeneralInfo(link, request)],
    ];
    return ways.filter(([fits]) => fits).map(([, send]) => send);
  }

  #noWayFor({ id, method, data }: RegisterRequest): MftshError {
    const { device } = this.#link;
    const { smp, vendor } = this.forms();
    const message =
      smp || vendor
        ? `no MAD that ${device} takes holds a ${method} of the ${data.length} bytes of register ${hex(id)}`
        : `${device} takes no MAD that carries an access register`;
    return new MftshError('unsupported', message, { hint: 'dev.cr works.' });
  }
}
