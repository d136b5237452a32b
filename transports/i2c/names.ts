// The names of buses. Source for the MTUSB-1: Linux drivers/i2c/busses/i2c-diolan-u2c.c.
import { MftshError } from '../core/errors.js';
import { listFolder, readAttribute, sysfsPath } from '../core/host-paths.js';
import { I2C_ADDRESSES } from '../core/i2c-bus.js';
import type { ChipChoice } from './target.js';

interface HostBus {
  readonly path: string;
  /** The MFT manual's name, if the adapter is an MTUSB-1. */
  readonly mstName: string | null;
}

const DIOLAN = { driver: 'i2c-diolan-u2c', vendor: '0abf', product: '3370' };
const NAME = /^(?:(?:\/dev\/)?(i2c-\d+)|(?:\/dev\/mst\/)?(mtusb-\d+))(,.*)?$/s;

/** In the order of their numbers. It reads only sysfs. */
export function hostBuses(): HostBus[] {
  let adapters = 0;
  return listFolder(sysfsPath('class/i2c-dev'))
    .filter((entry) => /^i2c-\d+$/.test(entry))
    .sort((a, b) => Number(a.slice(4)) - Number(b.slice(4)))
    .map((entry) => {
      const adapter = readAttribute(sysfsPath('class/i2c-dev', entry, 'name'));
      const mstName = adapter?.startsWith(DIOLAN.driver) ? `/dev/mst/mtusb-${++adapters}` : null;
      return { path: `/dev/${entry}`, mstName };
    });
}

/** The name in full, and what follows its first comma. */
export function splitBusName(name: string): { bus: string; option: string } | undefined {
  const [, numbered, mtusb, option = ''] = NAME.exec(name) ?? [];
  if (numbered !== undefined) return { bus: `/dev/${numbered}`, option };
  return mtusb === undefined ? undefined : { bus: `/dev/mst/${mtusb}`, option };
}

export function parseChipChoice(option: string): ChipChoice {
  if (option === '') return 'auto';
  if (option === ',chip=none') return 'none';
  const address = Number(/^,chip=(0x[\da-f]+)$/i.exec(option)?.[1]);
  if (address >= I2C_ADDRESSES.first && address <= I2C_ADDRESSES.last) return address;
  throw new MftshError('bad-argument', `"${option.slice(1)}" is no option of an I2C bus`, {
    hint: 'Give chip=ADDRESS, from 0x08 to 0x77, or chip=none.',
  });
}

export function pluggedMtusbCount(): number {
  const attribute = (entry: string, name: string): string | null =>
    readAttribute(sysfsPath('bus/usb/devices', entry, name));
  return listFolder(sysfsPath('bus/usb/devices')).filter(
    (entry) =>
      attribute(entry, 'idVendor') === DIOLAN.vendor &&
      attribute(entry, 'idProduct') === DIOLAN.product,
  ).length;
}

export function mtusbUnbound(): MftshError {
  return new MftshError('missing-dependency', 'an MTUSB-1 is plugged in, but shows no I2C bus', {
    hint: `Load its drivers: "modprobe -a ${DIOLAN.driver} i2c-dev".`,
  });
}

export function nodeOf(bus: string): string {
  if (bus.startsWith('/dev/i2c-')) return bus;
  const adapters = hostBuses().filter(({ mstName }) => mstName !== null);
  const found = adapters.find(({ mstName }) => mstName === bus);
  if (found) return found.path;
  if (pluggedMtusbCount() > adapters.length) throw mtusbUnbound();
  throw new MftshError('no-device', `${bus} is not plugged in`, {
    hint: `"lsusb -d ${DIOLAN.vendor}:${DIOLAN.product}" shows an MTUSB-1. Other adapters go by /dev/i2c-N.`,
  });
}
