import { MftshError } from '../core/errors.js';
import { examine } from '../core/findings.js';
import type { Target } from '../core/target.js';
import type { DeviceEntry, Finding, Transport } from '../core/transport.js';
import { AdapterBus } from './bus.js';
import { I2cDevAdapter } from './i2c-dev.js';
import {
  hostBuses,
  mtusbUnbound,
  nodeOf,
  parseChipChoice,
  pluggedMtusbCount,
  splitBusName,
} from './names.js';
import { openI2c } from './target.js';

function describeHost(): string {
  const buses = hostBuses();
  if (pluggedMtusbCount() > buses.filter(({ mstName }) => mstName).length) throw mtusbUnbound();
  const names = buses.map(({ path, mstName }) => (mstName ? `${path} (${mstName})` : path));
  if (names.length > 0) return names.join(', ');
  throw new MftshError('no-device', 'no I2C bus is exposed', {
    hint: `Only an I2C adapter needs one: "modprobe i2c-dev". A card's cages are reached through firmware.`,
  });
}

function open(name: string): Target {
  const { bus = name, option = '' } = splitBusName(name) ?? {};
  const choice = parseChipChoice(option);
  const adapter = new I2cDevAdapter(nodeOf(bus));
  const canonical = typeof choice === 'number' ? bus + option : bus;
  try {
    return openI2c(canonical, new AdapterBus(bus, adapter), choice, () => adapter.close());
  } catch (error) {
    adapter.close();
    throw error;
  }
}

function describeAdapter(bus: string): string {
  const adapter = new I2cDevAdapter(nodeOf(bus));
  adapter.close();
  return adapter.isSmbusOnly ? 'SMBus only, so no CR space' : 'plain I2C';
}

function describeChip(name: string): string {
  const target = open(name);
  target.close();
  const { cr } = target.capabilities;
  if (cr instanceof MftshError) throw cr;
  return target.identity?.chip.name ?? 'not looked for';
}

export const i2cTransport: Transport = {
  name: 'i2c',

  list(): DeviceEntry[] {
    return hostBuses().map(({ path, mstName }) => ({
      name: path,
      chip: null,
      state: 'ready',
      transport: 'i2c',
      pciAddress: null,
      pciId: null,
      barAddress: null,
      revision: null,
      aliases: mstName === null ? [] : [mstName],
    }));
  },

  resolve: (name) => splitBusName(name)?.bus,

  open,

  diagnose(name?: string): Finding[] {
    if (name === undefined) return [examine('host', 'i2c-dev', describeHost)];
    const { bus = name, option = '' } = splitBusName(name) ?? {};
    const adapter = examine(name, 'i2c-dev', () => describeAdapter(bus));
    // Every bus of the host comes here unasked, and most have other parts at a chip's address.
    const isMtusb = hostBuses().some(
      ({ path, mstName }) => mstName && [path, mstName].includes(bus),
    );
    if (adapter.state !== 'ok' || (option === '' && !isMtusb)) return [adapter];
    return [adapter, examine(name, 'chip', () => describeChip(name))];
  },
};
