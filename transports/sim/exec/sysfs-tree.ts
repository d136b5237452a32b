// The lab as Linux would show it. Source: Linux drivers/pci/pci-sysfs.c.
import { hex, toBytes } from '../../core/bits.js';
import { BAR_BYTES, MELLANOX_VENDOR_ID } from '../../pci/ports.js';
import type { Card } from '../card/card.js';
import { CONFIG_BYTES, pciClass } from '../card/config-space.js';
import type { Lab } from '../lab.js';
import {
  type FileNode,
  type FolderNode,
  type TreeNode,
  attribute,
  file,
  folder,
  link,
} from './nodes.js';
import { tracefsTree } from './tracefs-tree.js';

const DEVICES = '/sys/bus/pci/devices';
/** A BAR that claimed an address would send mstflint to /dev/mem when mapping fails. */
const NO_RESOURCES = Array(13)
  .fill(Array(3).fill(hex(0, 16)).join(' '))
  .join('\n');

function configFile(card: Card): FileNode {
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
    write(offset, data, actor): void {
      card.referee.actor = actor;
      const isOneDword = data.length === 4 && offset % 4 === 0 && offset < CONFIG_BYTES;
      if (card.referee.expect(isOneDword, 'a config write was not one aligned dword')) {
        card.writeConfig(offset, data.readUInt32LE());
      }
    },
  };
}

/** A mapping cannot call back into the model, so this BAR is a copy of CR space at power-on. */
function barCopy(card: Card): FileNode {
  const dwords = Uint32Array.from({ length: BAR_BYTES / 4 }, (_, index) => card.cr.peek(index * 4));
  return file(() => toBytes(dwords), BAR_BYTES);
}

interface Interfaces {
  readonly infiniband?: string;
  readonly net?: string;
}

/** The names that the drivers would give: none to a switch, or to a card without firmware. */
function interfacesOf(card: Card, all: Card[]): Interfaces {
  const driverOf = ({ spec }: Card): string | null => {
    if (spec.recovery || spec.chip.kind !== 'adapter') return null;
    return spec.chip.image === 'FS2' ? 'mlx4' : 'mlx5';
  };
  const driver = driverOf(card);
  if (driver === null) return {};
  const index = all.filter((other) => driverOf(other) === driver).indexOf(card);
  const bus = parseInt(card.board.pciAddress.slice(5, 7), 16);
  return { infiniband: `${driver}_${index}`, net: `enp${bus}s0` };
}

function deviceFolder(card: Card, { infiniband, net }: Interfaces): FolderNode {
  const { board, spec, vpd } = card;
  const holding = (name?: string): TreeNode | undefined =>
    name === undefined ? undefined : folder({ [name]: folder() });
  return folder({
    vendor: attribute(hex(MELLANOX_VENDOR_ID, 4)),
    device: file(() => `${hex(card.board.pciId, 4)}\n`),
    class: file(() => `${hex(pciClass(card.spec.recovery), 6)}\n`),
    revision: attribute(hex(board.revision, 2)),
    irq: attribute('0'),
    numa_node: attribute('-1'),
    resource: attribute(NO_RESOURCES),
    // The mount point of the BAR's copy.
    resource0: spec.bar ? file(() => '', 0) : undefined,
    config: configFile(card),
    vpd: {
      kind: 'file',
      size: vpd.bytes.length,
      read: (offset, bytes) => vpd.read(offset, bytes),
      write: (offset, data) => vpd.write(offset, data),
    },
    infiniband: holding(infiniband),
    net: holding(net),
  });
}

/** Takes the PCI address of a card to power-cycle. */
function resetFile(cards: Card[]): FileNode {
  return {
    ...file(() => ''),
    write: (_offset, address) =>
      cards.find(({ board }) => board.pciAddress === address.toString().trim())?.reset(),
  };
}

export function labTree(lab: Lab): FolderNode {
  const cards = lab.allCards();
  const [devices, bars, infiniband, net] = [folder(), folder(), folder(), folder()];
  for (const card of cards) {
    const address = card.board.pciAddress;
    const interfaces = interfacesOf(card, cards);
    const classEntry = folder({ device: link(`${DEVICES}/${address}`) });
    devices.entries.set(address, deviceFolder(card, interfaces));
    if (card.spec.bar && card.spec.chip.prefersBar) bars.entries.set(address, barCopy(card));
    if (interfaces.infiniband) infiniband.entries.set(interfaces.infiniband, classEntry);
    if (interfaces.net) net.entries.set(interfaces.net, { ...classEntry });
  }
  return folder({
    devices,
    bars,
    class: folder({ infiniband, net }),
    tracing: tracefsTree(cards.map((card) => card.tracer)),
    reset: resetFile(cards),
    'status.json': file(() => `${JSON.stringify(lab.status())}\n`),
  });
}
