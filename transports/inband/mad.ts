// The layout of a management datagram. Sources: rdma-core libibmad/fields.c and
// infiniband-diags/vendstat.c; mstflint mtcr_ul/mtcr_ib_ofed.c and mad_ifc/mad_ifc.c.
import { extract, hex } from '../core/bits.js';

export const MAD_BYTES = 256;
export const MAD_VERSION = 1;

export const MadClass = { smp: 0x01, directedSmp: 0x81, vendor9: 0x09, vendorA: 0x0a } as const;
export const MadMethod = { get: 0x01, set: 0x02, response: 0x81 } as const;

export const MadOffset = {
  class: 1,
  classVersion: 2,
  method: 3,
  status: 4,
  hopCount: 7,
  /** The low half: the kernel owns the other. */
  transaction: 12,
  attribute: 16,
  modifier: 20,
  key: 24,
  directedLids: 32,
  path: 128,
} as const;

export const SmpAttribute = {
  nodeInfo: 0x11,
  switchInfo: 0x12,
  generalInfo: 0xff17,
  crSpace: 0xff50,
  accessRegister: 0xff52,
  semaphore: 0xff53,
} as const;

export const VendorAttribute = {
  classPortInfo: 0x01,
  softReset: 0x12,
  generalInfo: 0x17,
  crSpace: 0x50,
  registerBlock: 0x51,
  accessRegister: 0xff52,
} as const;

export const MadStatus = { ok: 0, busy: 1, unsupported: 0x0c, badField: 0x1c } as const;
/** In the status of a directed SMP that is on its way back. */
export const RETURNING = 0x8000;
export const PERMISSIVE_LID = 0xffff;

export const SMP_DATA = { offset: 64, bytes: 64 };
export const VENDOR_DATA = { offset: 32, bytes: 224 };

export function isSmp(madClass: number): boolean {
  return madClass === MadClass.smp || madClass === MadClass.directedSmp;
}

export function dataOf(mad: Buffer): Buffer {
  const { offset, bytes } = isSmp(mad.readUInt8(MadOffset.class)) ? SMP_DATA : VENDOR_DATA;
  return mad.subarray(offset, offset + bytes);
}

export function dataViewOf(mad: Buffer): DataView {
  const { offset, bytes } = isSmp(mad.readUInt8(MadOffset.class)) ? SMP_DATA : VENDOR_DATA;
  return new DataView(mad.buffer, mad.byteOffset + offset, bytes);
}

const FAULT_NAMES: Partial<Record<number, string>> = {
  1: 'class or version not supported',
  2: 'method not supported',
  3: 'attribute not supported',
  7: 'bad field',
};

export function statusText(status: number): string {
  const flag = status & MadStatus.busy ? 'busy' : status & 2 ? 'redirected' : 'error';
  return `${FAULT_NAMES[extract(status, 2, 3)] ?? flag} (MAD status ${hex(status, 4)})`;
}

/** Whether the node has no such class, method or attribute. */
export function isUnsupported(status: number): boolean {
  return [1, 2, 3].includes(extract(status, 2, 3));
}
