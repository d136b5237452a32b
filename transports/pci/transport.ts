import { MftshError, hasCode } from '../core/errors.js';
import { examine } from '../core/findings.js';
import type { Target } from '../core/target.js';
import type { DeviceEntry, Finding, Transport } from '../core/transport.js';
import { requireAddon } from '../native/addon.js';
import { diagnoseKernelPath, diagnoseLockedDown, diagnosePci } from './diagnose.js';
import { checkLockdown, checkRoot, lockdownMode } from './host-checks.js';
import { diagnoseServices, hostServices, servicesOnly } from './host-services.js';
import { KERNEL_PATHS, type KernelPath, bestKernelPath, openKernelPath } from './kernel-paths.js';
import { type PciName, aliasesOf, parsePciName } from './names.js';
import { type AccessChoice, clearVsecSemaphore, openPci } from './open.js';
import { describePciId } from './pci-ids.js';
import { sysfsPorts } from './sysfs-ports.js';
import { type SysfsFunction, mellanoxFunction, mellanoxFunctions } from './sysfs.js';
import { findTracepoint } from './trace-instance.js';

/** The path whose node is called `name`. */
const namedPath = (name: string): KernelPath | undefined =>
  KERNEL_PATHS.find((path) => path.addressOf(name) !== undefined);

function parseName(name: string): PciName | undefined {
  return parsePciName(namedPath(name)?.addressOf(name) ?? name);
}

function locate(name: string): { pci: SysfsFunction; choice: AccessChoice } {
  const parsed = parseName(name);
  const pci = parsed && mellanoxFunction(parsed.address);
  if (!parsed || !pci) {
    throw new MftshError('no-device', `no Mellanox device is at ${parsed?.address ?? name}`, {
      hint: '"mftsh mst status" lists the cards.',
    });
  }
  if (pci.parent !== null) {
    const message = `${pci.address} is a virtual function, which has no register access`;
    throw new MftshError('virtual-function', message, {
      hint: `Open its physical function, ${pci.parent}.`,
    });
  }
  return { pci, choice: parsed.choice };
}

function describeLockdown(): string {
  const mode = lockdownMode();
  if (mode === null) return 'off';
  const ways = new Set(
    mellanoxFunctions().flatMap(({ address }) => bestKernelPath(address)?.name ?? []),
  );
  if (ways.size === 0) checkLockdown();
  return `on (${mode}), so cards are reached through: ${[...ways].join(', ')}`;
}

function diagnoseHost(): Finding[] {
  const passes = (path: string, check: () => unknown, detail: string): Finding =>
    examine('host', path, () => (check(), detail));
  return [
    passes('root', checkRoot, 'running as root'),
    examine('host', 'lockdown', describeLockdown),
    passes('addon', () => requireAddon('access by BAR, old gateway or device node'), 'loaded'),
    examine('host', 'tracefs', () => `mlx5_fw in ${findTracepoint().root}`),
    examine('host', 'pci', () => {
      const count = mellanoxFunctions().length;
      if (count > 0) return `${count} Mellanox ${count === 1 ? 'function' : 'functions'}`;
      throw new MftshError('no-device', 'sysfs lists no Mellanox device', {
        hint: 'Check "lspci -d 15b3:", or try the simulated lab with --sim.',
      });
    }),
  ];
}

export const pciTransport: Transport = {
  name: 'pci',

  list(): DeviceEntry[] {
    return mellanoxFunctions().map((pci, _index, all) => ({
      name: pci.address,
      ...describePciId(pci.pciId),
      ...(pci.parent === null ? {} : { state: 'virtual-function' }),
      transport: 'pci',
      pciAddress: pci.address,
      pciId: pci.pciId,
      barAddress: pci.barAddress,
      revision: pci.revision,
      aliases: aliasesOf(pci, all),
    }));
  },

  resolve: (name) => parseName(name)?.address,

  open(name, options): Target {
    const { pci, choice } = locate(name);
    const services = hostServices(pci);
    const named = namedPath(name);
    if (named) return openKernelPath(named, pci, services, options);
    const wayRound = lockdownMode() === null ? undefined : bestKernelPath(pci.address);
    try {
      if (wayRound) return openKernelPath(wayRound, pci, services, options);
      return openPci(sysfsPorts(pci), choice, services, options);
    } catch (error) {
      const lacksAddon = wayRound && hasCode(error, 'missing-dependency');
      if (!lacksAddon && !hasCode(error, 'not-root', 'lockdown')) throw error;
      return servicesOnly(pci, services, error);
    }
  },

  clearSemaphore: (name) => clearVsecSemaphore(sysfsPorts(locate(name).pci)),

  diagnose(name?: string): Finding[] {
    if (name === undefined) return diagnoseHost();
    const located = examine(name, 'config', () => locate(name).pci.address);
    if (located.state !== 'ok') return [located];
    const { pci, choice } = locate(name);
    const named = namedPath(name);
    if (named) return [diagnoseKernelPath(named, pci)];
    const direct = diagnosePci(sysfsPorts(pci), choice);
    if (direct[0]?.code === 'not-root') return [...direct, ...diagnoseServices(pci)];
    return lockdownMode() === null ? direct : diagnoseLockedDown(pci, direct);
  },
};
