// What the kernel itself offers of a card: sensors, VPD and the trace. None needs PCI access.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { MftshError } from '../core/errors.js';
import { examine } from '../core/findings.js';
import type { Target } from '../core/target.js';
import type { Finding } from '../core/transport.js';
import { isRoot } from './host-checks.js';
import { hwmonOf, readHwmon } from './hwmon.js';
import { recordedIdentity } from './recorded-identity.js';
import { sysfsVpd } from './sysfs-vpd.js';
import { type SysfsFunction, siblingsOf } from './sysfs.js';
import { findTracepoint } from './trace-instance.js';
import { openTracepoint } from './tracefs.js';
import { TRACING_DRIVER, tracingFunctions } from './tracer-watch.js';

type Services = Target['capabilities'];

export function hostServices(pci: SysfsFunction): Services {
  const tracepoint = {
    get functions(): string[] {
      return siblingsOf(pci.address);
    },
    open: (changesMask: boolean) => openTracepoint(pci, changesMask),
  };
  const hwmon = hwmonOf(pci);
  return { tracepoint, vpd: sysfsVpd(pci), ...(hwmon && { hwmon }) };
}

/** A card whose registers are shut to us for `reason`, which is thrown if nothing else is left. */
export function servicesOnly(pci: SysfsFunction, services: Services, reason: MftshError): Target {
  const hasMore = (): boolean =>
    existsSync(join(pci.folder, 'vpd')) || tracingFunctions(pci.address).length > 0;
  if (!services.hwmon && !(isRoot() && hasMore())) throw reason;
  const shut = { cr: reason, registers: reason, icmd: reason, toolsCommands: reason };
  return {
    name: pci.address,
    access: services.hwmon ? 'hwmon' : 'sysfs',
    identity: recordedIdentity(pci),
    pciAddress: pci.address,
    capabilities: { ...shut, ...services, ...(!isRoot() && { tracepoint: reason, vpd: reason }) },
    close: () => undefined,
  };
}

export function diagnoseServices(pci: SysfsFunction): Finding[] {
  const { address } = pci;
  return [
    examine(
      address,
      'hwmon',
      () => `temperatures work: ${readHwmon(pci)[0]?.temperatureC ?? ''} °C`,
    ),
    examine(address, 'vpd', () => (sysfsVpd(pci).read(0, 4), 'the VPD can be read and written')),
    examine(address, 'trace', () => {
      findTracepoint();
      if (tracingFunctions(address).length > 0)
        return 'messages can be followed. Only a new mask needs access registers';
      throw new MftshError('missing-dependency', `${TRACING_DRIVER} is not bound to ${address}`);
    }),
  ];
}
