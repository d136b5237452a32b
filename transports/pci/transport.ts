import { MftshError, hasCode } from '../core/errors.js';
import { examine } from '../core/findings.js';
import type { Target } from '../core/target.js';
import type { DeviceEntry, Finding, Transport } from '../core/transport.js';
import { requireAddon } from '../native/addon.js';
import { diagnosePci } from './diagnose.js';
import { checkLockdown, checkRoot } from './host-checks.js';
import { aliasesOf, parsePciName } from './names.js';
import { hwmonOf, sensorsOnly } from './hwmon.js';
import { type AccessChoice, clearVsecSemaphore, openPci } from './open.js';
import { describePciId } from './pci-ids.js';
import { sysfsPorts } from './sysfs-ports.js';
import { type SysfsFunction, mellanoxFunctions, slotOf } from './sysfs.js';
import { findTracepoint, openTracepoint } from './tracefs.js';

function locate(name: string): { pci: SysfsFunction; choice: AccessChoice; siblings: string[] } {
  const all = mellanoxFunctions();
  const parsed = parsePciName(name, all);
  const pci = all.find((each) => each.address === parsed?.address);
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
  const siblings = all
    .map((each) => each.address)
    .filter((address) => slotOf(address) === slotOf(pci.address));
  return { pci, choice: parsed.choice, siblings };
}

function diagnoseHost(): Finding[] {
  const passes = (path: string, check: () => unknown, detail: string): Finding =>
    examine('host', path, () => (check(), detail));
  return [
    passes('root', checkRoot, 'running as root'),
    passes('lockdown', checkLockdown, 'off'),
    passes('addon', () => requireAddon('access by BAR, old gateway or i2c-dev'), 'loaded'),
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

  resolve: (name) => parsePciName(name, mellanoxFunctions())?.address,

  open(name: string): Target {
    const { pci, choice, siblings } = locate(name);
    // Any one function of a card may own its tracer.
    const tracepoint = {
      functions: siblings,
      open: (changesMask: boolean) => openTracepoint(slotOf(pci.address), changesMask),
    };
    const hwmon = hwmonOf(pci);
    try {
      return openPci(sysfsPorts(pci), choice, { tracepoint, ...(hwmon && { hwmon }) });
    } catch (error) {
      if (!hwmon || !hasCode(error, 'not-root', 'lockdown')) throw error;
      return sensorsOnly(pci, hwmon, error);
    }
  },

  clearSemaphore: (name) => clearVsecSemaphore(sysfsPorts(locate(name).pci)),

  diagnose(name?: string): Finding[] {
    if (name === undefined) return diagnoseHost();
    const located = examine(name, 'config', () => locate(name).pci.address);
    return located.state === 'ok' ? diagnosePci(sysfsPorts(locate(name).pci)) : [located];
  },
};
