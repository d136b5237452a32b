// What a node says of itself. Sources: rdma-core libibmad/fields.c and
// infiniband-diags/vendstat.c; mstflint mtcr_ul/mtcr_ib_ofed.c.
import { extract } from '../core/bits.js';
import type { NodeLink, Request } from './link.js';
import { MadStatus, SmpAttribute, VendorAttribute } from './mad.js';

export const NODE_INFO = { deviceId: 30 };
export const SWITCH_INFO = { flags: 16, enhancedPort0: 3 };
export const GENERAL_INFO = { capabilities: 0x80 };
export const CapabilityBit = { registerMads: 20, managedReset: 25 } as const;

export function query(carrier: Request['carrier'], attribute: number, name: string): Request {
  return { carrier, method: 'get', attribute, effect: 'none', what: () => `a query of ${name}` };
}

export function deviceIdOf(link: NodeLink): number {
  return link.ask(query('smp', SmpAttribute.nodeInfo, 'NodeInfo')).readUInt16BE(NODE_INFO.deviceId);
}

/** A managed switch has a processor of its own, behind an enhanced port 0. */
export function isManagedSwitch(link: NodeLink): boolean {
  const info = link.ask(query('smp', SmpAttribute.switchInfo, 'SwitchInfo'));
  return extract(info.readUInt8(SWITCH_INFO.flags), SWITCH_INFO.enhancedPort0, 1) === 1;
}

export function hasCapability(link: NodeLink, name: keyof typeof CapabilityBit): boolean {
  if (link.route.kind === 'directed') return false;
  const request = query('vendorA', VendorAttribute.generalInfo, 'GeneralInfo');
  const { status, data } = link.exchange(request);
  // A busy node has not yet said.
  if (status === MadStatus.busy) link.checkAccepted(request, status);
  const mask = status === MadStatus.ok ? data.readUInt32BE(GENERAL_INFO.capabilities) : 0;
  return extract(mask, CapabilityBit[name], 1) === 1;
}
