// The made-up identity of a simulated board. Its strings say that it is simulated.
import type { CardSpec } from './spec.js';

/** What firmware learnt from the image that it booted. */
export interface RunningImage {
  readonly version: readonly [major: number, minor: number, subMinor: number];
  readonly psid: string;
  readonly update: CardSpec['update'];
  /** Where it starts in the flash. */
  readonly slot: number;
  /** The secure-host key of an FS2 image, in hex. */
  readonly key: string;
}

export interface Board extends RunningImage {
  readonly pciAddress: string;
  readonly pciId: number;
  readonly hardwareId: number;
  readonly revision: number;
  readonly description: string;
  readonly partNumber: string;
  readonly serialNumber: string;
  readonly guid: bigint;
  readonly mac: bigint;
}

const FIRST_BUS = 3;
/** An id that no product has. */
const UNKNOWN_PCI_ID = 0x7777;
const VERSIONS: Partial<Record<string, Board['version']>> = {
  cx3: [2, 42, 5000],
  cx3pro: [2, 42, 5000],
  cx5: [16, 35, 2000],
  cx7: [28, 39, 1002],
  spectrum2: [29, 2000, 2162],
};

/** `slot` counts the cards of a lab, so that each has its own address and serial number. */
export function boardFor(spec: CardSpec, slot: number): Board {
  const { chip, recovery, faults } = spec;
  const bus = FIRST_BUS + slot;
  const pciId = (recovery ? chip.recoveryIds : chip.pciIds)[0] ?? UNKNOWN_PCI_ID;
  const unit = BigInt(bus) << 8n;
  return {
    pciAddress: `0000:${bus.toString(16).padStart(2, '0')}:00.0`,
    pciId: faults.has('unknown-chip') ? UNKNOWN_PCI_ID : pciId,
    hardwareId: chip.hardwareId,
    revision: chip.revision ?? (chip.key === 'is4' ? 0xa0 : 0),
    psid: spec.psid ?? `SIM_${String(chip.hardwareId).padStart(10, '0')}`,
    description: `Simulated ${chip.name}`,
    partNumber: `SIM-${chip.key.toUpperCase()}`,
    serialNumber: `SIM${String(bus).padStart(9, '0')}`,
    // A locally administered prefix, which no real card has.
    guid: 0x0200c90300000000n + unit,
    mac: 0x0200c9000000n + unit,
    version: spec.version ?? VERSIONS[chip.key] ?? [1, 1, 1],
    update: spec.update,
    slot: 0,
    key: '0',
  };
}
