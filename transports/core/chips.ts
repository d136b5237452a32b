// Every chip fact that the code acts on. Sources, all in Mellanox/mstflint (v4.6, v4.21, v4.36):
// ids: dev_mgt/tools_dev_types.c, mtcr_ul/mtcr_ul_com.c, kernel/mst_main.c
// ICMD: mtcr_ul/mtcr_ul_icmd_cif.c;  flash, boot: mflash/mflash.c
// dumps: mstdump/crd_lib/crdump.c
import type { BitField } from './bits.js';

export interface IcmdFacts {
  /** Set until firmware can take commands. */
  readonly notReady: BitField;
  /** The same, where the vendor reads another address over VSEC. */
  readonly notReadyOverVsec?: BitField;
  /** Holds the mailbox address in its low bits and a version above them. */
  readonly pointer: BitField;
  readonly crSemaphore: number;
}

export interface FlashFacts {
  /** Null where the gateway's layout is not known well enough to drive. */
  readonly layout: 'A' | 'B' | null;
  /** A CR semaphore, or the top bit of the command register. */
  readonly lock: 'semaphore' | 'command';
  /** Running firmware pages its code from the flash while either field is non-zero. */
  readonly cacheReplacement: readonly [BitField, BitField] | 'never' | 'unknown';
  /** Whether the lock goes with switching cache replacement off. */
  readonly pausesCacheReplacement: boolean;
  readonly fourByteAddresses: boolean;
  readonly needsEnableBit: boolean;
  readonly banks: number;
  /** A mask of the chip selects in use, which must be set first. */
  readonly bankMask?: BitField;
}

/** Where a soft reset looks for the image. */
interface BootFacts {
  readonly address: number;
  /** The value written is the image's start, shifted left, with `flags` below it. */
  readonly shift: number;
  readonly flags?: number;
  /** To be set afterwards, so that a warm reboot reads the flash again. */
  readonly reload?: BitField;
}

export interface Chip {
  /** A short name, as in `sim:cx5`. */
  readonly key: string;
  readonly name: string;
  readonly kind: 'adapter' | 'switch' | 'bridge';
  readonly hardwareId: number;
  /** Set where two families share a hardware id. */
  readonly revision?: number;
  /** What older mstflint releases call this chip's hardware id. */
  readonly formerHardwareId?: number;
  readonly pciIds: readonly number[];
  /** The PCI ids of a chip that booted without firmware. */
  readonly recoveryIds: readonly number[];
  readonly image: 'FS2' | 'FS3' | 'FS4' | 'FS5' | 'FS6';
  readonly prefersBar: boolean;
  /** The way to firmware over PCI, or null where no public source shows one. */
  readonly commands: IcmdFacts | 'toolsHcr' | null;
  readonly flash: FlashFacts;
  readonly boot: BootFacts | null;
  /** The base name of mstflint's address list. */
  readonly dumpList: string | null;
  /** The head of the scratchpad chain that a dump follows. */
  readonly scratchpad: number | null;
}

const field = (address: number, bit: number, width = 1): BitField => ({ address, bit, width });

function adapterIcmd(notReady: number, crSemaphore: number): IcmdFacts {
  return { notReady: field(notReady, 31), pointer: field(0, 0, 24), crSemaphore };
}

function switchIcmd(base: number, crSemaphore: number): IcmdFacts {
  return { notReady: field(base + 0x10, 0), pointer: field(base, 0, 24), crSemaphore };
}

const CX4_ICMD = adapterIcmd(0xb0004, 0xe250c);
const CX5_ICMD = adapterIcmd(0xb5e04, 0xe74e0);
const CX6_ICMD = adapterIcmd(0xb5f04, 0xe74e0);
const CX7_ICMD = adapterIcmd(0xb5f04, 0xe5660);
const CX8_ICMD = { ...adapterIcmd(0xa0304, 0x57680), pointer: field(0x1a00000, 0, 28) };
const SWITCH_IB_ICMD = switchIcmd(0x80000, 0xa24f8);
const QUANTUM_ICMD = switchIcmd(0x100000, 0xa68f8);
const QUANTUM2_ICMD = switchIcmd(0x100000, 0xa52f8);
const QUANTUM3_ICMD = { ...switchIcmd(0x200000, 0x1550f8), notReadyOverVsec: field(0x100010, 0) };

const CX_FLASH: FlashFacts = {
  layout: 'A',
  lock: 'semaphore',
  cacheReplacement: 'never',
  pausesCacheReplacement: false,
  fourByteAddresses: false,
  needsEnableBit: true,
  banks: 1,
};
const IS4_FLASH: FlashFacts = { ...CX_FLASH, lock: 'command', banks: 4 };
const CX4_FLASH: FlashFacts = {
  ...CX_FLASH,
  lock: 'command',
  cacheReplacement: [field(0xf0408, 0, 26), field(0xf040c, 16, 8)],
  pausesCacheReplacement: true,
  needsEnableBit: false,
};
const SWITCHX_FLASH: FlashFacts = {
  ...IS4_FLASH,
  cacheReplacement: CX4_FLASH.cacheReplacement,
  banks: 2,
  bankMask: field(0xf0420, 0, 4),
};
const SWITCH_IB_FLASH: FlashFacts = { ...CX4_FLASH, banks: 2 };
const CX6_FLASH: FlashFacts = { ...CX4_FLASH, fourByteAddresses: true };
const QUANTUM_FLASH: FlashFacts = {
  ...CX6_FLASH,
  cacheReplacement: [field(0xf0440, 0, 26), field(0xf0448, 16, 8)],
};
const CX7_FLASH: FlashFacts = {
  ...CX6_FLASH,
  layout: 'B',
  cacheReplacement: [field(0xf0484, 0, 32), field(0xf0488, 24, 8)],
};
const BF3_FLASH: FlashFacts = { ...CX7_FLASH, cacheReplacement: 'unknown' };
const CX8_FLASH: FlashFacts = { ...BF3_FLASH, layout: null };

const CX_BOOT: BootFacts = { address: 0xf0000, shift: 8, flags: 6 };
const CX3_BOOT: BootFacts = { address: 0xf0000, shift: 8 };
const CX4_BOOT: BootFacts = { ...CX3_BOOT, reload: field(0xf0204, 1) };
const CX5_BOOT: BootFacts = { ...CX4_BOOT, address: 0xf00c0, shift: 0 };
const QUANTUM_BOOT: BootFacts = { address: 0xf0080, shift: 0 };
const CX6_BOOT: BootFacts = { ...QUANTUM_BOOT, reload: field(0xf0c28, 2) };

type Row = [key: string, name: string, hardwareId: number, pciIds: number[], dumpList?: string];
type Shared = Pick<Chip, 'kind' | 'image' | 'commands' | 'flash' | 'boot'> & Partial<Chip>;

function chip([key, name, hardwareId, pciIds, dumpList]: Row, shared: Shared): Chip {
  const isFs2 = shared.image === 'FS2';
  return {
    key,
    name,
    hardwareId,
    pciIds,
    dumpList: dumpList ?? null,
    recoveryIds: [isFs2 ? hardwareId + 1 : hardwareId],
    prefersBar: isFs2,
    scratchpad: shared.kind === 'adapter' ? 0x18 : null,
    ...shared,
  };
}

/** These adapters also have a "secure recovery" id, one above the hardware id. */
function secureChip(row: Row, shared: Shared): Chip {
  return chip(row, { ...shared, recoveryIds: [row[2], row[2] + 1] });
}

const CX: Shared = {
  kind: 'adapter',
  image: 'FS2',
  commands: null,
  flash: CX_FLASH,
  boot: CX_BOOT,
};
const CX3: Shared = { ...CX, commands: 'toolsHcr', boot: CX3_BOOT };
const CX4: Shared = {
  kind: 'adapter',
  image: 'FS3',
  commands: CX4_ICMD,
  flash: CX4_FLASH,
  boot: CX4_BOOT,
};
const CX5: Shared = { ...CX4, image: 'FS4', commands: CX5_ICMD, boot: CX5_BOOT };
const CX6: Shared = { ...CX5, commands: CX6_ICMD, flash: CX6_FLASH, boot: CX6_BOOT };
const CX7: Shared = {
  ...CX5,
  commands: CX7_ICMD,
  flash: CX7_FLASH,
  boot: { address: 0xf2000, shift: 0 },
};
const CX8: Shared = {
  kind: 'adapter',
  image: 'FS5',
  commands: CX8_ICMD,
  flash: CX8_FLASH,
  boot: null,
  scratchpad: 0x1a00018,
};
const IS4: Shared = { ...CX, kind: 'switch', flash: IS4_FLASH, recoveryIds: [] };
const SWITCH_IB: Shared = {
  kind: 'switch',
  image: 'FS3',
  commands: SWITCH_IB_ICMD,
  flash: SWITCH_IB_FLASH,
  boot: CX3_BOOT,
};
const QUANTUM: Shared = {
  ...SWITCH_IB,
  image: 'FS4',
  commands: QUANTUM_ICMD,
  flash: QUANTUM_FLASH,
  boot: QUANTUM_BOOT,
};
const SPECTRUM2: Shared = { ...QUANTUM, boot: CX6_BOOT };
const QUANTUM2: Shared = {
  ...QUANTUM,
  commands: QUANTUM2_ICMD,
  flash: CX7_FLASH,
  boot: { address: 0xf1000, shift: 0 },
};
const SPECTRUM5: Shared = { ...QUANTUM2, flash: CX8_FLASH, boot: null };

const CX_PCI_IDS = [
  0x6340, 0x634a, 0x6368, 0x6372, 0x6732, 0x673c, 0x6746, 0x6750, 0x675a, 0x6764, 0x676e, 0x6778,
];

export const CHIPS: readonly Chip[] = [
  chip(['is4', 'InfiniScale IV', 0x1b3, [0xbd34, 0xbd35, 0xbd36], 'InfiniScaleIV'], IS4),
  chip(['bridgex', 'BridgeX', 0x17d4, [0xfa66, 0xfa70, 0xfa7a]], { ...IS4, kind: 'bridge' }),
  chip(['switchx', 'SwitchX', 0x245, [0xc738], 'SwitchX'], {
    ...CX,
    kind: 'switch',
    flash: SWITCHX_FLASH,
  }),
  chip(['cx', 'ConnectX', 0x190, CX_PCI_IDS], { ...CX, revision: 0xa0 }),
  chip(['cx2', 'ConnectX-2', 0x190, CX_PCI_IDS, 'ConnectX2'], { ...CX, revision: 0xb0 }),
  chip(['cx3', 'ConnectX-3', 0x1f5, [0x1003], 'ConnectX3'], CX3),
  chip(['cx3pro', 'ConnectX-3 Pro', 0x1f7, [0x1007], 'ConnectX3Pro'], CX3),
  chip(['connectib', 'Connect-IB', 0x1ff, [0x1011], 'ConnectIB'], {
    ...CX4,
    commands: adapterIcmd(0xb0004, 0xe27f8),
    boot: CX3_BOOT,
  }),
  chip(['cx4', 'ConnectX-4', 0x209, [0x1013], 'ConnectX4'], CX4),
  chip(['cx4lx', 'ConnectX-4 Lx', 0x20b, [0x1015], 'ConnectX4LX'], CX4),
  chip(['cx5', 'ConnectX-5', 0x20d, [0x1017, 0x1019], 'ConnectX5'], CX5),
  secureChip(['cx6', 'ConnectX-6', 0x20f, [0x101b], 'ConnectX6'], CX6),
  secureChip(['cx6dx', 'ConnectX-6 Dx', 0x212, [0x101d], 'ConnectX6DX'], CX6),
  secureChip(['cx6lx', 'ConnectX-6 Lx', 0x216, [0x101f], 'ConnectX6LX'], CX6),
  secureChip(['cx7', 'ConnectX-7', 0x218, [0x1021], 'ConnectX7'], CX7),
  chip(['cx8', 'ConnectX-8', 0x21e, [0x1023], 'ConnectX8'], CX8),
  chip(['cx9', 'ConnectX-9', 0x224, [0x1025], 'ConnectX9'], CX8),
  chip(['bf', 'BlueField', 0x211, [0xa2d2], 'BlueField'], CX5),
  secureChip(['bf2', 'BlueField-2', 0x214, [0xa2d6], 'BlueField2'], CX6),
  secureChip(['bf3', 'BlueField-3', 0x21c, [0xa2dc], 'BlueField3'], { ...CX7, flash: BF3_FLASH }),
  chip(['bf4', 'BlueField-4', 0x224, [0xa2de, 0xa2dd, 0xa2df], 'BlueField4'], {
    ...CX8,
    commands: CX7_ICMD,
    formerHardwareId: 0x220,
    recoveryIds: [0x220],
    scratchpad: null,
  }),
  chip(['switchib', 'Switch-IB', 0x247, [0xcb20], 'SwitchIB'], SWITCH_IB),
  chip(['switchib2', 'Switch-IB 2', 0x24b, [0xcf08], 'SwitchIB2'], SWITCH_IB),
  chip(['spectrum', 'Spectrum', 0x249, [0xcb84], 'Spectrum'], { ...SWITCH_IB, boot: CX4_BOOT }),
  chip(['spectrum2', 'Spectrum-2', 0x24e, [0xcf6c], 'Spectrum2'], SPECTRUM2),
  chip(['spectrum3', 'Spectrum-3', 0x250, [0xcf70], 'Spectrum3'], SPECTRUM2),
  chip(['spectrum4', 'Spectrum-4', 0x254, [0xcf80], 'Spectrum4'], QUANTUM2),
  chip(['spectrum5', 'Spectrum-5', 0x270, [0xcf82], 'Spectrum5'], SPECTRUM5),
  chip(['spectrum6', 'Spectrum-6', 0x274, [0xcf84], 'Spectrum6'], { ...SPECTRUM5, image: 'FS6' }),
  chip(['quantum', 'Quantum', 0x24d, [0xd2f0], 'Quantum'], QUANTUM),
  chip(['quantum2', 'Quantum-2', 0x257, [0xd2f2], 'Quantum2'], QUANTUM2),
  chip(['quantum3', 'Quantum-3', 0x25b, [0xd2f4], 'Quantum3'], {
    ...SPECTRUM5,
    image: 'FS5',
    commands: QUANTUM3_ICMD,
  }),
];

export function chipsWithPciId(pciId: number): Chip[] {
  return CHIPS.filter((each) => each.pciIds.includes(pciId) || each.recoveryIds.includes(pciId));
}

/** The PCI id settles a hardware id that two products share. */
export function chipWithHardwareId(id: number, revision: number, pciId?: number): Chip | undefined {
  const candidates = CHIPS.filter(
    (each) =>
      (each.hardwareId === id || each.formerHardwareId === id) &&
      (each.revision ?? revision) === revision,
  );
  const byPciId = pciId === undefined ? [] : chipsWithPciId(pciId);
  return candidates.find((each) => byPciId.includes(each)) ?? candidates[0];
}

export function icmdFactsOf({ commands }: Chip): IcmdFacts | null {
  return commands === 'toolsHcr' ? null : commands;
}
