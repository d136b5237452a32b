// Finds Mellanox PCI functions from what the kernel recorded. It makes no device access.
import { readlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { listFolder, readAttribute, sysfsPath } from '../core/host-paths.js';
import { MELLANOX_VENDOR_ID } from './ports.js';

export interface SysfsFunction {
  readonly address: string;
  readonly folder: string;
  readonly pciId: number;
  readonly revision: number | null;
  readonly barAddress: number | null;
  /** For a virtual function, the address of its physical function. */
  readonly parent: string | null;
  /** RDMA device and network interface names. */
  readonly interfaces: readonly string[];
}

function numberIn(path: string): number | null {
  const value = parseInt(readAttribute(path) ?? '', 16);
  return Number.isNaN(value) ? null : value;
}

function linkName(path: string): string | null {
  try {
    return basename(readlinkSync(path));
  } catch {
    return null;
  }
}

export function mellanoxFunctions(): SysfsFunction[] {
  const root = sysfsPath('bus/pci/devices');
  return listFolder(root)
    .filter((address) => numberIn(join(root, address, 'vendor')) === MELLANOX_VENDOR_ID)
    .map((address) => {
      const folder = join(root, address);
      return {
        address,
        folder,
        pciId: numberIn(join(folder, 'device')) ?? 0,
        revision: numberIn(join(folder, 'revision')),
        barAddress: numberIn(join(folder, 'resource')) || null,
        parent: linkName(join(folder, 'physfn')),
        interfaces: ['infiniband', 'net'].flatMap((kind) => listFolder(join(folder, kind))),
      };
    });
}

/** The functions of one card differ only in their last digit. */
export function slotOf(address: string): string {
  return address.slice(0, -2);
}
