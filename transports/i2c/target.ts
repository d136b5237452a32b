// A bus as a device, with the CR space of the chip on it. Source: mstflint mtcr_ul/mtcr_ul_com.c.
import { type BitField, ALL_ONES, extract, hex, toBytes, toDwords } from '../core/bits.js';
import { BlockCrSpace } from '../core/block-cr-space.js';
import { type Chip, icmdFactsOf } from '../core/chips.js';
import { Deadline } from '../core/deadline.js';
import { MftshError, hasCode } from '../core/errors.js';
import { firmwarePaths } from '../core/firmware-paths.js';
import { CHIP_I2C_ADDRESS, SECURE_I2C_CHIPS } from '../core/i2c-bus.js';
import { ID_ADDRESS, identify, unknownChip } from '../core/identity.js';
import { Space } from '../core/spaces.js';
import type { CrSpace, I2cBus, Identity, Target } from '../core/target.js';

/** The chip's address; `auto` looks for it, and `none` leaves the bus untouched. */
export type ChipChoice = number | 'auto' | 'none';

interface Found {
  readonly cr: CrSpace;
  readonly identity: Identity;
}

const BLOCK_DWORDS = 16;
/** How long a chip of the secure generation may take to appear at its own address. */
const MOVE_TIMEOUT_MS = 1000;

function crSpaceAt(device: string, bus: I2cBus, chip: number): CrSpace {
  return new BlockCrSpace({
    device,
    kind: 'I2C bus',
    addressLimit: 2 ** 32,
    blockDwords: BLOCK_DWORDS,
    hasSpace: (space) => space === Space.cr,
    read: (_space, address, count) => toDwords(bus.read(chip, toBytes([address]), count * 4)),
    write: (_space, address, values) => bus.write(chip, toBytes([address, ...values])),
  });
}

function chipAt(device: string, bus: I2cBus, address: number): Found | MftshError {
  const cr = crSpaceAt(device, bus, address);
  const place = `${hex(address)} on ${device}`;
  try {
    const id = cr.read(ID_ADDRESS);
    // An erased EEPROM reads so, and is no sign of a chip that has gone.
    if (id === ALL_ONES) return unknownChip(place, 'its id reads all ones');
    return { cr, identity: identify(device, id) };
  } catch (error) {
    if (!(error instanceof MftshError) || hasCode(error, 'interrupted', 'device-lost')) throw error;
    return error;
  }
}

const isSecure = (found: Found | MftshError): found is Found =>
  !(found instanceof MftshError) && SECURE_I2C_CHIPS.includes(found.identity.hardwareId);

function findChip(device: string, bus: I2cBus): Found | MftshError {
  const usual = chipAt(device, bus, CHIP_I2C_ADDRESS.usual);
  if (usual instanceof MftshError) {
    if (!hasCode(usual, 'no-device', 'unknown-chip', 'address-busy')) return usual;
    const secure = chipAt(device, bus, CHIP_I2C_ADDRESS.secure);
    return isSecure(secure) ? secure : usual;
  }
  if (!SECURE_I2C_CHIPS.includes(usual.identity.hardwareId)) return usual;
  const deadline = new Deadline(MOVE_TIMEOUT_MS, 10);
  do {
    const moved = chipAt(device, bus, CHIP_I2C_ADDRESS.secure);
    if (isSecure(moved) && moved.identity.hardwareId === usual.identity.hardwareId) return moved;
  } while (deadline.wait());
  // Only a chip without firmware stays behind.
  return { ...usual, identity: { ...usual.identity, recovery: true } };
}

/** A bus shows no PCI id. Firmware that is neither ready nor paging from the flash is absent. */
function lacksFirmware(chip: Chip, cr: CrSpace): boolean {
  const notReady = icmdFactsOf(chip)?.notReady;
  const paging = chip.flash.cacheReplacement;
  if (typeof paging === 'string') return false;
  const isSet = ({ address, bit, width }: BitField): boolean =>
    extract(cr.read(address), bit, width) !== 0;
  return (!notReady || isSet(notReady)) && !paging.some(isSet);
}

function whyNoChip(device: string, reason: MftshError): MftshError {
  if (!hasCode(reason, 'no-device')) return reason;
  const { usual, secure } = CHIP_I2C_ADDRESS;
  const problem = `no chip answers at ${hex(usual)} or ${hex(secure)}`;
  return new MftshError('unsupported', `${device} has no CR space: ${problem}`, {
    hint: `dev.i2c works. Route the bus to the chip, or give its address: ${device},chip=ADDRESS.`,
  });
}

/** It only reads. A bus with no chip opens all the same, unless the chip's address was given. */
export function openI2c(
  name: string,
  i2c: I2cBus,
  choice: ChipChoice,
  close: () => void = () => undefined,
): Target {
  const bare = { name, access: 'i2c-dev', identity: null, pciAddress: null, close };
  if (choice === 'none') return { ...bare, capabilities: { i2c } };
  const found = choice === 'auto' ? findChip(name, i2c) : chipAt(name, i2c, choice);
  if (found instanceof MftshError) {
    if (choice !== 'auto') throw found;
    const reason = whyNoChip(name, found);
    return { ...bare, capabilities: { i2c, cr: reason, registers: reason } };
  }
  const { cr } = found;
  const recovery = found.identity.recovery || lacksFirmware(found.identity.chip, cr);
  const identity = { ...found.identity, recovery };
  return {
    ...bare,
    identity,
    capabilities: { cr, ...firmwarePaths(name, identity, cr, false), i2c },
  };
}
