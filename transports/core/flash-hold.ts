// With no firmware, some chips leave the flash's hold pin undriven, and a Winbond W25Q256JV then
// ignores every command. These writes drive it. Source: mstflint mflash/mflash.c.
import { ALL_ONES } from './bits.js';
import type { Chip } from './chips.js';

/** The bits of `mask` become those of `value`. */
type PinWrite = readonly [address: number, mask: number, value: number];

const GPIO_29 = 1 << 29;
const GPIO_KEY = 0xd42f;
const BOTH_PINS = 3 << 28;

const driveGpio29 = (lock: number, block: number): PinWrite[] => [
  [lock, ALL_ONES, GPIO_KEY],
  // Away from the hardware's own function.
  [block + 0x28, GPIO_29, 0],
  [block + 0x24, GPIO_29, 0],
  // An output, and high.
  [block + 0x4c, GPIO_29, GPIO_29],
  [block + 0x54, GPIO_29, GPIO_29],
  [block + 0x14, ALL_ONES, GPIO_29],
];

const CX6_WRITES = driveGpio29(0xf1004, 0xfc000);
const CX7_WRITES: PinWrite[] = [
  [0xf1078, 1 << 16, 0],
  [0xf1100, BOTH_PINS, BOTH_PINS],
  [0xf1078, 3 << 4, 3 << 4],
  [0xf1104, BOTH_PINS, BOTH_PINS],
  [0xf1108, BOTH_PINS, BOTH_PINS],
];

const WRITES: Partial<Record<string, PinWrite[]>> = {
  cx6: CX6_WRITES,
  cx6dx: CX6_WRITES,
  bf2: driveGpio29(0xf1084, 0xfa000),
  cx7: CX7_WRITES,
  // Not in mstflint 4.21, but in 4.36.
  bf3: CX7_WRITES,
};

/** In order. None for a chip that needs none. */
export const holdPinWrites = ({ key }: Chip): readonly PinWrite[] => WRITES[key] ?? [];
