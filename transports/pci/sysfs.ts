// Finds Mellanox PCI functions from what the kernel recorded. It makes no device access.
import { readlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { MftshError } from '../core/errors.js';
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

const everyAddress = (): string[] => listFolder(sysfsPath('bus/pci/devices'));

/** What opening it does not need is read only when asked for. */
export function mellanoxFunction(address: string): SysfsFunction | undefined {
  const folder = sysfsPath('bus/pci/devices', address);
  if (numberIn(join(folder, 'vendor')) !== MELLANOX_VENDOR_ID) return undefined;
  return {
    address,
    folder,
    pciId: numberIn(join(folder, 'device')) ?? 0,
    parent: linkName(join(folder, 'physfn')),
    get revision(): number | null {
      return numberIn(join(folder, 'revision'));
    },
    get barAddress(): number | null {
      return numberIn(join(folder, 'resource')) || null;
    },
    get interfaces(): string[] {
      return ['infiniband', 'net'].flatMap((kind) => listFolder(join(folder, kind)));
    },
  };
}

export function mellanoxFunctions(): SysfsFunction[] {
  return everyAddress().flatMap((address) => mellanoxFunction(address) ?? []);
}

export function driverOf(address: string): string | null {
  return linkName(sysfsPath('bus/pci/devices', address, 'driver'));
}

/** Its open files stay dead even if a rescan has found it again. */
export function cardRemoved(address: string): MftshError {
  return new MftshError('device-lost', `${address} was removed from the PCI bus`, {
    hint: 'Once it is back, as after a write to /sys/bus/pci/rescan, open it again.',
  });
}

/** The addresses of a card's functions, this one included. */
export function siblingsOf(address: string): string[] {
  return everyAddress().filter((other) => slotOf(other) === slotOf(address));
}

/** The functions of one card differ only in their last digit. */
export function slotOf(address: string): string {
  return address.slice(0, -2);
}
