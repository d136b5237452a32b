// The lab as Linux would show it. Source: Linux drivers/pci/pci-sysfs.c and drivers/base/bus.c.
import { toBytes } from '../../core/bits.js';
import { BAR_BYTES } from '../../pci/ports.js';
import type { Card } from '../card/card.js';
import type { Lab } from '../lab.js';
import { deviceFolder, hwmonFolder } from './device-files.js';
import { type DriverName, LOCKDOWN_LEVELS, LabKernel, driverFor } from './kernel.js';
import {
  type FileNode,
  type FolderNode,
  attribute,
  control,
  file,
  folder,
  link,
  showIf,
} from './nodes.js';
import { tracefsTree } from './tracefs-tree.js';

const BUS = '/sys/bus/pci';

/** A mapping cannot call back into the model, so this BAR is a copy of CR space at power-on. */
function barCopy(card: Card): FileNode {
  const dwords = Uint32Array.from({ length: BAR_BYTES / 4 }, (_, index) => card.cr.peek(index * 4));
  return file(() => toBytes(dwords), BAR_BYTES);
}

/** The names that the card's driver gives it, by class. */
function interfacesOf(card: Card, all: readonly Card[]): Record<string, string> {
  const driver = driverFor(card);
  if (driver === null) return {};
  const index = all.filter((other) => driverFor(other) === driver).indexOf(card);
  const bus = parseInt(card.board.pciAddress.slice(5, 7), 16);
  return { infiniband: `${driver.replace('core', '')}${index}`, net: `enp${bus}s0` };
}

function devicesFolder(kernel: LabKernel): FolderNode {
  const devices: FolderNode = { ...folder(), changes: true };
  let hwmonsMade = 0;
  for (const card of kernel.cards) {
    const address = card.board.pciAddress;
    const interfaces = Object.entries(interfacesOf(card, kernel.cards));
    kernel.follow(() => {
      showIf(kernel.isPresent(card), devices, address, () => deviceFolder(card, kernel));
      const files = devices.entries.get(address);
      if (files?.kind !== 'folder') return;
      const driver = kernel.driverOf(card);
      showIf(!!driver, files, 'driver', () => link(`${BUS}/drivers/${driver ?? ''}`));
      showIf(kernel.isRunning(card), files, 'msi_irqs', () => folder({ 24: attribute('msix') }));
      showIf(driver === 'mlx5_core', files, 'hwmon', () =>
        folder({ [`hwmon${hwmonsMade++}`]: hwmonFolder(card) }),
      );
      for (const [kind, name] of interfaces)
        showIf(!!driver, files, kind, () => folder({ [name]: folder() }));
    });
  }
  return devices;
}

function classFolder(kind: string, cards: readonly Card[]): FolderNode {
  const members = folder();
  for (const card of cards) {
    const name = interfacesOf(card, cards)[kind];
    const device = link(`${BUS}/devices/${card.board.pciAddress}`);
    if (name !== undefined) members.entries.set(name, folder({ device }));
  }
  return members;
}

/** A file that takes a card's PCI address. */
function cardControl(kernel: LabKernel, act: (card: Card) => void, driver?: DriverName): FileNode {
  return control((address) => {
    const card = kernel.cardAt(address);
    if (!card || (driver && driverFor(card) !== driver)) return false;
    act(card);
    return true;
  });
}

const driverFolder = (kernel: LabKernel, name: DriverName): FolderNode =>
  folder({
    bind: cardControl(kernel, (card) => kernel.bind(card), name),
    unbind: cardControl(kernel, (card) => kernel.unbind(card), name),
  });

/** The level can only rise. Source: Linux security/lockdown/lockdown.c. */
function lockdownFile(kernel: LabKernel): FileNode {
  const shown = (level: string): string => (level === kernel.lockdown ? `[${level}]` : level);
  return control(
    (level) => {
      const rises = LOCKDOWN_LEVELS.indexOf(level) > LOCKDOWN_LEVELS.indexOf(kernel.lockdown);
      if (rises) kernel.lockdown = level;
      return rises;
    },
    () => `${LOCKDOWN_LEVELS.map(shown).join(' ')}\n`,
  );
}

export function labTree(lab: Lab): FolderNode {
  const cards = lab.allCards();
  const kernel = new LabKernel(cards);
  const bars = folder();
  for (const card of cards.filter(({ spec }) => spec.bar && spec.chip.prefersBar))
    bars.entries.set(card.board.pciAddress, barCopy(card));
  return folder({
    devices: devicesFolder(kernel),
    drivers: folder({
      mlx4_core: driverFolder(kernel, 'mlx4_core'),
      mlx5_core: driverFolder(kernel, 'mlx5_core'),
    }),
    rescan: control(() => (kernel.rescan(), true)),
    lockdown: lockdownFile(kernel),
    mlx5_core: control((verb) => {
      if (verb === 'restart') kernel.restartMlx5();
      else if (verb === 'load' || verb === 'unload') kernel.loadMlx5(verb === 'load');
      else return false;
      return true;
    }),
    bars,
    class: folder({ infiniband: classFolder('infiniband', cards), net: classFolder('net', cards) }),
    tracing: tracefsTree(kernel),
    reset: cardControl(kernel, (card) => card.reset()),
    'status.json': file(() => `${JSON.stringify(lab.status())}\n`),
  });
}
