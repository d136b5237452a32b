// Chooses the access path to a PCI function, real or simulated, and builds its target.
import { hex } from '../core/bits.js';
import { chipsWithPciId } from '../core/chips.js';
import { isConservative } from '../core/conservative.js';
import { MftshError, hasCode } from '../core/errors.js';
import { firmwarePaths } from '../core/firmware-paths.js';
import { GatewayCrSpace, StepwiseCrSpace } from '../core/gateway.js';
import {
  ID_ADDRESS,
  SECURE_HOST_LOCKED,
  identify,
  identifyLocked,
  unknownChip,
} from '../core/identity.js';
import { uninterrupted } from '../core/interruption.js';
import { notify } from '../core/notices.js';
import { Space } from '../core/spaces.js';
import type { CrSpace, Identity, Target, Vpd } from '../core/target.js';
import type { OpenOptions } from '../core/transport.js';
import { BarCrSpace, NotCrSpace, hasCrBar, hasDriverBar } from './bar.js';
import { checkPresent } from './config-space.js';
import { OldGateway } from './old-gateway.js';
import type { BarPort, ConfigPort, HostLock, PciFunction } from './ports.js';
import type { OpenCard } from './stale-locks.js';
import { PROBED_SPACES, VendorVsecGateway, lockingEachAccess } from './vendor-vsec.js';
import { Vsec, VsecGateway, findVsec } from './vsec.js';

export type AccessChoice = 'auto' | 'config' | 'bar';

/** On an unknown chip, even probing for a gateway would write to registers of unknown purpose. */
export function checkKnown({ name, pciId }: Pick<PciFunction, 'name' | 'pciId'>): void {
  if (chipsWithPciId(pciId).length === 0) throw unknownChip(name, `PCI id ${hex(pciId, 4)}`);
}

/** Without all of these, mstflint leaves a VSEC for the old gateway. */
const NEEDED_SPACES = [Space.icmdExtended, Space.semaphores, Space.cr];

/** A ConnectX-3 shows a VSEC too, and no source says what it offers there, or in recovery mode. */
function hasFullVsec(pciId: number): boolean {
  return chipsWithPciId(pciId).every(
    ({ image, key, pciIds }) => image !== 'FS2' && key !== 'connectib' && pciIds.includes(pciId),
  );
}

/** The ports opened for one target, so that they all close whichever step fails. */
export class OpenPorts {
  readonly #pci: PciFunction;
  readonly #opened: { close(): void }[] = [];
  #hostLock: HostLock | undefined;

  constructor(pci: PciFunction) {
    checkKnown(pci);
    this.#pci = pci;
  }

  config(): { access: 'vsec' | 'old-gateway'; cr: CrSpace } {
    const { name, pciId } = this.#pci;
    const config = this.#keep(this.#pci.openConfig());
    const vsec = this.#vsec(config);
    if (vsec && (hasFullVsec(pciId) || NEEDED_SPACES.every((space) => vsec.hasSpace(space))))
      return { access: 'vsec', cr: vsec };
    const gateway = new OldGateway(name, config, this.#sharedHostLock());
    const cr = isConservative() ? new StepwiseCrSpace(gateway, 1) : new GatewayCrSpace(gateway);
    return { access: 'old-gateway', cr };
  }

  /** Frees the locks of a killed mftsh, now and whenever one is met until these ports close. */
  guard(card: OpenCard): void {
    const close = this.#pci.lockKeeper?.()?.attach(card);
    if (close) this.#keep({ close });
  }

  /** `fallback` takes over should the kernel take the BAR away. */
  bar(fallback?: CrSpace): CrSpace {
    const bar = this.#keep(this.#mapBar());
    return new BarCrSpace(this.#pci, bar, () => this.#sharedHostLock(), fallback);
  }

  close(): void {
    for (const port of this.#opened.splice(0)) port.close();
  }

  #mapBar(): BarPort {
    try {
      return this.#pci.mapBar();
    } catch (error) {
      // Advice on how to map such a BAR would lead nowhere.
      const isFutile = hasCode(error, 'unsupported') && hasDriverBar(this.#pci.pciId);
      throw isFutile ? new NotCrSpace(this.#pci) : error;
    }
  }

  #vsec(config: ConfigPort): CrSpace | undefined {
    const { name } = this.#pci;
    const base = findVsec(config);
    if (base === undefined) return undefined;
    const keeper = this.#pci.lockKeeper?.();
    if (!isConservative()) return new GatewayCrSpace(new VsecGateway(name, config, base, keeper));
    const port = lockingEachAccess(config, this.#keep(this.#pci.openHostLock(['config'])));
    const cr = new StepwiseCrSpace(new VendorVsecGateway(name, port, base, keeper), Infinity);
    cr.probeSpaces(PROBED_SPACES);
    return cr;
  }

  #sharedHostLock(): HostLock {
    return (this.#hostLock ??= this.#keep(this.#pci.openHostLock()));
  }

  #keep<Port extends { close(): void }>(port: Port): Port {
    this.#opened.push(port);
    return port;
  }
}

/** As in mstflint, a plain name never takes the BAR on ARM. */
export function wantsBar(pciId: number, choice: AccessChoice): boolean {
  return choice === 'bar' || (choice === 'auto' && process.arch !== 'arm64' && hasCrBar(pciId));
}

function barIfUsable(ports: OpenPorts, config: CrSpace): CrSpace | undefined {
  try {
    return ports.bar(config);
  } catch (error) {
    if (!hasCode(error, 'unsupported', 'missing-dependency')) throw error;
    // Here mstflint refuses to open the card, so the name that the user gave deserves a word.
    if (error instanceof NotCrSpace) notify(`${error.message}. Config space is used instead`);
    return undefined;
  }
}

/** Leaves the gateway on a harmless address, so that a stray config read takes no semaphore. */
export function park(cr: CrSpace): void {
  try {
    uninterrupted(() => cr.read(ID_ADDRESS));
  } catch (error) {
    if (!(error instanceof MftshError)) throw error;
  }
}

/** The VPD of a card that has gone reads as all ones, with no error. Its id then gives one. */
export function checkingPresence(vpd: Vpd, cr: CrSpace): Vpd {
  return {
    read(offset, bytes): Buffer {
      const data = vpd.read(offset, bytes);
      if (data.at(-1) === 0xff) cr.read(ID_ADDRESS);
      return data;
    },
    write: (offset, bytes) => vpd.write(offset, bytes),
  };
}

export function identifyOver(
  cr: CrSpace,
  { name, pciId }: Pick<PciFunction, 'name' | 'pciId'>,
  { evenIfLocked }: OpenOptions,
): { identity: Identity; locked: boolean } {
  const idDword = cr.read(ID_ADDRESS);
  const locked = evenIfLocked && idDword === SECURE_HOST_LOCKED ? identifyLocked(pciId) : undefined;
  return { identity: locked ?? identify(name, idDword, pciId), locked: locked !== undefined };
}

export function openPci(
  pci: PciFunction,
  choice: AccessChoice,
  hostServices: Target['capabilities'] = {},
  options: OpenOptions = {},
): Target {
  const ports = new OpenPorts(pci);
  try {
    const config = ports.config();
    const bar = wantsBar(pci.pciId, choice) ? barIfUsable(ports, config.cr) : undefined;
    const cr = bar ?? config.cr;
    const { identity, locked } = identifyOver(cr, pci, options);
    // Commands always go through config space, as mstflint's do.
    const firmware = firmwarePaths(pci.name, identity, config.cr, config.access === 'vsec');
    if (!locked) ports.guard({ identity, cr: config.cr, registers: firmware.registers });
    return {
      name: pci.name,
      access: bar ? 'bar' : config.access,
      identity,
      pciAddress: pci.address,
      capabilities: { cr, ...firmware, ...hostServices, vpd: checkingPresence(pci.vpd, cr) },
      close(): void {
        park(config.cr);
        ports.close();
      },
    };
  } catch (error) {
    ports.close();
    throw error;
  }
}

export function clearVsecSemaphore(pci: PciFunction): void {
  checkKnown(pci);
  const config = pci.openConfig();
  try {
    checkPresent(pci.name, config);
    const base = findVsec(config);
    if (base === undefined) {
      throw new MftshError('unsupported', `${pci.name} has no VSEC gateway, so no PCI semaphore`);
    }
    config.write(base + Vsec.semaphore, 0);
  } finally {
    config.close();
  }
}
