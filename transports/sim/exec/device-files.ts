// One card's files, with the kernel's refusals. Source: Linux drivers/pci/pci-sysfs.c and vpd.c.
import { constants } from 'node:os';
import { hex, toBytes } from '../../core/bits.js';
import { framedRegisters } from '../../core/register-framing.js';
import { getRegister } from '../../core/register-layout.js';
import { MTMP } from '../../core/registers.js';
import { MELLANOX_VENDOR_ID } from '../../pci/ports.js';
import type { Card } from '../card/card.js';
import { CONFIG_BYTES, pciClass } from '../card/config-space.js';
import type { LabKernel } from './kernel.js';
import { type FileNode, type FolderNode, attribute, control, file, folder } from './nodes.js';

const { EINVAL, ENODEV, EPERM } = constants.errno;
/** The most that sysfs moves in one call. */
const PAGE_BYTES = 4096;
/** A BAR that claimed an address would send mstflint to /dev/mem when mapping fails. */
const NO_RESOURCES = Array(13)
  .fill(Array(3).fill(hex(0, 16)).join(' '))
  .join('\n');

function configFile(card: Card, kernel: LabKernel): FileNode {
  return {
    kind: 'file',
    size: CONFIG_BYTES,
    read(offset, length, actor): Uint8Array {
      const end = Math.min(offset + length, CONFIG_BYTES);
      const first = offset & ~3;
      const dwords = new Uint32Array(Math.max(0, Math.ceil((end - first) / 4)));
      card.referee.actor = actor;
      card.readConfig(first, dwords);
      return toBytes(dwords)
        .swap32()
        .subarray(offset - first, Math.max(0, end - first));
    },
    write(offset, data, actor): number {
      if (kernel.lockdown !== 'none') return -EPERM;
      card.referee.actor = actor;
      const isOneDword = data.length === 4 && offset % 4 === 0 && offset < CONFIG_BYTES;
      if (card.referee.expect(isOneDword, 'a config write was not one aligned dword')) {
        card.writeConfig(offset, data.readUInt32LE());
      }
      return data.length;
    },
  };
}

function vpdFile({ vpd }: Card): FileNode {
  return {
    kind: 'file',
    size: 0,
    read: (offset, bytes) => vpd.read(offset, Math.min(bytes, PAGE_BYTES)),
    write(offset, all): number {
      const data = all.subarray(0, PAGE_BYTES);
      if ((offset | data.length) % 4 !== 0 || offset + data.length > vpd.bytes.length)
        return -EINVAL;
      vpd.write(offset, data);
      return data.length;
    },
  };
}

/** A file that is open when its card is removed stays dead, even after a rescan. */
function untilRemoved(node: FileNode, isRemoved: () => boolean): FileNode {
  return {
    ...node,
    read: (...request) => (isRemoved() ? -ENODEV : node.read(...request)),
    write: (...request) => (isRemoved() ? -ENODEV : (node.write?.(...request) ?? -EINVAL)),
  };
}

/** The chip's own sensor. Source: Linux mlx5/core/hwmon.c. */
export function hwmonFolder(card: Card): FolderNode {
  const registers = framedRegisters(card.spec.name, {
    mailboxBytes: () => PAGE_BYTES,
    exchange({ input }): Buffer {
      const frame = Buffer.from(input);
      card.firmware.accessRegister(frame);
      return frame;
    },
  });
  const millidegrees = (field: keyof typeof MTMP.fields): FileNode =>
    file(() => {
      if (card.spec.recovery) return '';
      return `${((getRegister(registers, MTMP)[field] << 16) >> 16) * 125}\n`;
    });
  return folder({
    name: attribute('mlx5'),
    temp1_label: attribute('asic'),
    temp1_input: millidegrees('temperature'),
    temp1_highest: millidegrees('max_temperature'),
    temp1_crit: millidegrees('temperature_threshold_hi'),
  });
}

export function deviceFolder(card: Card, kernel: LabKernel): FolderNode {
  const { board, spec } = card;
  let isRemoved = false;
  const files = folder({
    vendor: attribute(hex(MELLANOX_VENDOR_ID, 4)),
    device: file(() => `${hex(card.board.pciId, 4)}\n`),
    class: file(() => `${hex(pciClass(card.spec.recovery), 6)}\n`),
    revision: attribute(hex(board.revision, 2)),
    irq: attribute('0'),
    numa_node: attribute('-1'),
    resource: attribute(NO_RESOURCES),
    // The mount point of the BAR's copy.
    resource0: spec.bar ? file(() => '', 0) : undefined,
    config: untilRemoved(configFile(card, kernel), () => isRemoved),
    vpd: untilRemoved(vpdFile(card), () => isRemoved),
    remove: control((text) => {
      if (text === '1') isRemoved = true;
      if (isRemoved) kernel.remove(card);
      return true;
    }),
  });
  return { ...files, changes: true };
}
