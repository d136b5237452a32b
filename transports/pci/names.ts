// Device names. Sources: mstflint mtcr_ul/mtcr_ul_com.c, and the MFT manual for /dev/mst.
import { chipsWithPciId } from '../core/chips.js';
import type { AccessChoice } from './open.js';
import { type SysfsFunction, mellanoxFunctions, slotOf } from './sysfs.js';

export interface PciName {
  readonly address: string;
  readonly choice: AccessChoice;
}

const ADDRESS = String.raw`(?:([0-9a-f]{4,8}):)?([0-9a-f]{1,2})[:/]([0-9a-f]{1,2})\.([0-7])`;
const ADDRESS_FORMS: [prefix: string, suffix: string, choice: AccessChoice][] = [
  ['', '', 'auto'],
  ['pciconf-', '', 'config'],
  ['/proc/bus/pci/', '', 'config'],
  ['/sys/bus/pci/devices/', '/?', 'auto'],
  ['/sys/bus/pci/devices/', '/config', 'config'],
  ['/sys/bus/pci/devices/', '/resource0', 'bar'],
];

function parseAddressForm(name: string): PciName | undefined {
  for (const [prefix, suffix, choice] of ADDRESS_FORMS) {
    const match = new RegExp(`^${prefix}${ADDRESS}${suffix}$`).exec(name.toLowerCase());
    if (!match) continue;
    const [, domain = '0000', bus = '', device = '', func = ''] = match;
    const address = `${domain}:${bus.padStart(2, '0')}:${device.padStart(2, '0')}.${func}`;
    return { address, choice };
  }
  return undefined;
}

/** N counts the cards with one PCI id, in address order. Further functions add `.1` and so on. */
function mstName(pci: SysfsFunction, all: readonly SysfsFunction[], kind: string): string {
  const peers = all.filter((other) => other.pciId === pci.pciId && other.parent === null);
  const index = [...new Set(peers.map((peer) => slotOf(peer.address)))].indexOf(
    slotOf(pci.address),
  );
  const suffix = pci.address.endsWith('.0') ? '' : pci.address.slice(-2);
  return `/dev/mst/mt${pci.pciId}_${kind}${index}${suffix}`;
}

export function aliasesOf(pci: SysfsFunction, all: readonly SysfsFunction[]): string[] {
  const chips = pci.parent === null ? chipsWithPciId(pci.pciId) : [];
  return [
    ...(chips.length > 0 ? [mstName(pci, all, 'pciconf')] : []),
    ...(chips.some((chip) => chip.prefersBar) ? [mstName(pci, all, 'pci_cr')] : []),
    ...pci.interfaces,
  ];
}

/** A host may have a thousand functions, so they are listed only for a name that may be an alias. */
export function parsePciName(name: string): PciName | undefined {
  if (!/^(\/dev\/mst\/)?[^/:]+$/.test(name)) return parseAddressForm(name);
  const path = name.startsWith('/') ? name : `/dev/mst/${name}`;
  const all = mellanoxFunctions();
  for (const pci of all) {
    const { address } = pci;
    if (pci.interfaces.includes(name)) return { address, choice: 'auto' };
    if (pci.parent !== null) continue;
    if (path === mstName(pci, all, 'pciconf')) return { address, choice: 'config' };
    if (path === mstName(pci, all, 'pci_cr')) return { address, choice: 'bar' };
  }
  return undefined;
}
