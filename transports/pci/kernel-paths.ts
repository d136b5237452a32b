// The ways to a card that lockdown leaves open. Source: mstflint mtcr_ul/mtcr_ul_com.c.
import { existsSync, readlinkSync } from 'node:fs';
import { basename } from 'node:path';
import { MftshError } from '../core/errors.js';
import { listFolder, sysfsPath } from '../core/host-paths.js';
import type { Target } from '../core/target.js';
import type { OpenOptions } from '../core/transport.js';
import { openDriver } from './access-driver.js';
import { openFwctl } from './fwctl.js';
import type { SysfsFunction } from './sysfs.js';

export interface KernelPath {
  readonly name: 'driver' | 'fwctl';
  /** Completes "chosen because ...". */
  readonly merit: string;
  /** The function's node, or why it has none. It makes no device access. */
  find(address: string): string | MftshError;
  /** The function that a node belongs to, if `name` is such a node. */
  addressOf(name: string): string | undefined;
  open(
    pci: SysfsFunction,
    node: string,
    hostServices: Target['capabilities'],
    options: OpenOptions,
  ): Target;
}

const driver: KernelPath = {
  name: 'driver',
  merit: 'mstflint_access reaches CR space as well as firmware',
  find(address) {
    const node = `/dev/${address}_mstconf`;
    if (!existsSync(sysfsPath('module/mstflint_access'))) {
      return new MftshError('missing-dependency', 'the mstflint_access module is not loaded', {
        hint: "Build it from mstflint's kernel folder, sign it with an enrolled key, and load it.",
      });
    }
    if (existsSync(node)) return node;
    return new MftshError('no-device', `mstflint_access is loaded, but ${node} does not exist`, {
      hint: 'The module may be older than the card. In a container, pass the node in.',
    });
  },
  addressOf: (name) =>
    /^\/dev\/([\da-f]{4,8}:[\da-f]{2}:[\da-f]{2}\.[0-7])_mstconf$/.exec(name)?.[1],
  open: openDriver,
};

function functionOf(fwctlName: string): string | undefined {
  try {
    return basename(readlinkSync(sysfsPath('class/fwctl', fwctlName, 'device')));
  } catch {
    return undefined;
  }
}

const fwctl: KernelPath = {
  name: 'fwctl',
  merit: 'mstflint_access is absent. It gives access registers, but no CR space',
  find(address) {
    const name = listFolder(sysfsPath('class/fwctl')).find((each) => functionOf(each) === address);
    if (name !== undefined) return `/dev/fwctl/${name}`;
    return new MftshError('missing-dependency', `${address} has no fwctl node`, {
      hint: 'On a kernel that has it, and with mlx5_core bound: "modprobe mlx5_fwctl".',
    });
  },
  addressOf(name) {
    const node = /^(?:\/dev\/fwctl\/)?(fwctl\d+)$/.exec(name)?.[1];
    return node === undefined ? undefined : functionOf(node);
  },
  open: openFwctl,
};

/** The better first. */
export const KERNEL_PATHS = [driver, fwctl];

export function bestKernelPath(address: string): KernelPath | undefined {
  return KERNEL_PATHS.find((path) => typeof path.find(address) === 'string');
}

export function openKernelPath(
  path: KernelPath,
  pci: SysfsFunction,
  hostServices: Target['capabilities'] = {},
  options: OpenOptions = {},
): Target {
  const node = path.find(pci.address);
  if (node instanceof MftshError) throw node;
  return path.open(pci, node, hostServices, options);
}
