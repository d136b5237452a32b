// The MADs that carry an access register. Sources: mstflint mtcr_ul/mtcr_ul_com.c,
// mtcr_ul/mtcr_ib_ofed.c and mad_ifc/mad_ifc.c.
import { hex } from '../core/bits.js';
import { PMAOS } from '../core/module-registers.js';
import { PAOS, PCAM, PMLP, PPCNT_ETHERNET } from '../core/port-registers.js';
import {
  FRAME_BYTES,
  RegisterStatus,
  frameRequest,
  registerRefusal,
  unframeReply,
} from '../core/register-framing.js';
import * as known from '../core/registers.js';
import type { RegisterRequest } from '../core/target.js';
import type { NodeLink, Request } from './link.js';
import { MadClass, SMP_DATA, SmpAttribute, VENDOR_DATA, VendorAttribute } from './mad.js';
import { query } from './node-facts.js';

export const SMP_REGISTER_BYTES = SMP_DATA.bytes - FRAME_BYTES;
/** The block number is in the top half of the dword ahead of the data. */
export const GMP_BLOCK = { offset: 4, bytes: 220, most: 16 };
/** The GMP form has no TLVs, and so answers with a MAD status. */
export const GMP_STATUSES = [
  { mad: 1, register: RegisterStatus.busy },
  { mad: 4, register: RegisterStatus.unsupportedClass },
  { mad: 12, register: RegisterStatus.unsupportedMethod },
  { mad: 20, register: RegisterStatus.unsupportedRegister },
  { mad: 28, register: RegisterStatus.badParameter },
] as const;
/** The hardware, firmware and software parts of MGIR, by the modifier of the GeneralInfo SMP. */
export const MGIR_PARTS = [
  { offset: 0x00, bytes: 0x20 },
  { offset: 0x20, bytes: 0x40 },
  { offset: 0x60, bytes: 0x20 },
] as const;

const { MCAM, MFBA, MFPA, MGIR, MGPIR, MPCNT, MTCAP, MTIM, MTMP, MTRC_CAP } = known;
const INERT = [MCAM, MFBA, MFPA, MGIR, MGPIR, MTCAP, MTIM, MTMP, MTRC_CAP, PAOS, PCAM, PMAOS, PMLP];
const COUNTERS = [MPCNT, PPCNT_ETHERNET];
/** Bit 31 of the second dword. */
const CLEAR = { byte: 4, mask: 0x80 };

/** A get can clear counters or advance a dump, so it is harmless only where that is known. */
function effectOf({ id, method, data }: RegisterRequest): Request['effect'] {
  if (method === 'set') return 'certain';
  if (COUNTERS.some((each) => each.id === id)) {
    return (data[CLEAR.byte] ?? 0) & CLEAR.mask ? 'certain' : 'none';
  }
  return INERT.some((each) => each.id === id) ? 'none' : 'possible';
}

function about(request: RegisterRequest): Pick<Request, 'effect' | 'what'> {
  const what = (): string => `a ${request.method} of register ${hex(request.id)}`;
  return { effect: effectOf(request), what };
}

/** Either method travels in a Set, with its own code in the TLV. */
export function byFrame(
  link: NodeLink,
  carrier: 'smp' | 'vendorA',
  request: RegisterRequest,
): Buffer {
  const reply = link.ask({
    carrier,
    method: 'set',
    attribute: (carrier === 'smp' ? SmpAttribute : VendorAttribute).accessRegister,
    data: frameRequest(request, MadClass[carrier]),
    ...about(request),
  });
  return unframeReply(link.device, request, reply);
}

/** Gets only. Each request repeats the first block, which holds the indexes. */
export function byBlocks(link: NodeLink, request: RegisterRequest): Buffer {
  const register = Buffer.alloc(request.data.length);
  const data = Buffer.alloc(VENDOR_DATA.bytes);
  data.set(request.data.subarray(0, GMP_BLOCK.bytes), GMP_BLOCK.offset);
  const mad: Request = {
    carrier: 'vendorA',
    method: 'get',
    attribute: VendorAttribute.registerBlock,
    modifier: request.id,
    data,
    ...about(request),
  };
  for (let block = 0; block * GMP_BLOCK.bytes < register.length; block++) {
    data.writeUInt16BE(block);
    const reply = link.exchange(mad);
    const refusal = GMP_STATUSES.find((each) => each.mad === reply.status);
    if (refusal) throw registerRefusal(link.device, request, refusal.register);
    link.checkAccepted(mad, reply.status);
    reply.data.copy(register, block * GMP_BLOCK.bytes, GMP_BLOCK.offset);
  }
  return register;
}

/** MGIR is too large for an SMP, which has an attribute for its parts instead. */
export function byGeneralInfo(link: NodeLink, { data }: RegisterRequest): Buffer {
  const register = Buffer.alloc(data.length);
  for (const [modifier, { offset, bytes }] of MGIR_PARTS.entries()) {
    if (offset >= register.length) break;
    const part = link.ask({ ...query('smp', SmpAttribute.generalInfo, 'GeneralInfo'), modifier });
    part.copy(register, offset, 0, bytes);
  }
  return register;
}
