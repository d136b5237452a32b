import { hex } from '../core/bits.js';
import { MftshError } from '../core/errors.js';
import { examine } from '../core/findings.js';
import { firmwarePaths } from '../core/firmware-paths.js';
import { ID_ADDRESS, identify } from '../core/identity.js';
import { getRegister } from '../core/register-layout.js';
import { MGIR } from '../core/registers.js';
import type { AccessRegisters, Identity } from '../core/target.js';
import type { Finding } from '../core/transport.js';
import { lockdownMode } from './host-checks.js';
import { diagnoseServices } from './host-services.js';
import { KERNEL_PATHS, type KernelPath, bestKernelPath, openKernelPath } from './kernel-paths.js';
import { type AccessChoice, OpenPorts, wantsBar } from './open.js';
import type { PciFunction } from './ports.js';
import type { SysfsFunction } from './sysfs.js';

export function describe({ chip, hardwareId, revision }: Identity): string {
  return `${chip.name}, id ${hex(hardwareId)}, revision ${hex(revision, 2)}`;
}

export function askFirmware(registers: AccessRegisters | MftshError): string {
  if (registers instanceof MftshError) throw registers;
  const version = getRegister(registers, MGIR);
  return `runs ${version.extended_major}.${version.extended_minor}.${version.extended_sub_minor}`;
}

/** Tries config access, the BAR and the firmware mailbox in turn, with reads alone. */
export function diagnosePci(pci: PciFunction, choice: AccessChoice = 'auto'): Finding[] {
  const { name, pciId } = pci;
  const reached: { ports?: OpenPorts; registers?: AccessRegisters | MftshError | undefined } = {};
  const findings = [
    examine(name, 'config', () => {
      const { access, cr } = (reached.ports = new OpenPorts(pci)).config();
      const identity = identify(name, cr.read(ID_ADDRESS), pciId);
      reached.registers = firmwarePaths(name, identity, cr, access === 'vsec').registers;
      reached.ports.guard({ identity, cr, registers: reached.registers });
      return `${access}: ${describe(identity)}`;
    }),
  ];
  const { ports, registers } = reached;
  if (ports && wantsBar(pciId, choice)) {
    const readId = (): number => ports.bar().read(ID_ADDRESS);
    findings.push(examine(name, 'bar', () => describe(identify(name, readId(), pciId))));
  }
  if (registers) findings.push(examine(name, 'firmware', () => askFirmware(registers)));
  ports?.close();
  return findings;
}

export function diagnoseKernelPath(path: KernelPath, pci: SysfsFunction): Finding {
  return examine(pci.address, path.name, () => {
    const target = openKernelPath(path, pci);
    try {
      const { identity, capabilities } = target;
      const { registers } = capabilities;
      const firmware =
        registers instanceof MftshError ? registers.message : registers && askFirmware(registers);
      return [String(path.find(pci.address)), identity && describe(identity), firmware].join('; ');
    } finally {
      target.close();
    }
  });
}

/** Tries the ways round lockdown and what it leaves open, and says which way an open takes. */
export function diagnoseLockedDown(pci: SysfsFunction, direct: Finding[]): Finding[] {
  const others = [
    ...KERNEL_PATHS.map((path) => diagnoseKernelPath(path, pci)),
    ...diagnoseServices(pci),
  ];
  const chosen = bestKernelPath(pci.address);
  if (!chosen) return [...direct, ...others];
  const why = `${chosen.name}: lockdown (${lockdownMode() ?? ''}) is on, and ${chosen.merit}`;
  return [
    // With a way round, lockdown is no fault.
    ...direct.map((each): Finding =>
      each.code === 'lockdown' ? { ...each, state: 'unavailable', nextStep: null } : each,
    ),
    ...others,
    examine(pci.address, 'choice', () => why),
  ];
}
