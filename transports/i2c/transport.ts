import { MftshError } from '../core/errors.js';
import { examine } from '../core/findings.js';
import { listFolder, sysfsPath } from '../core/host-paths.js';
import type { Target } from '../core/target.js';
import type { DeviceEntry, Finding, Transport } from '../core/transport.js';
import { I2cDevBus } from './i2c-dev.js';

function busPath(name: string): string | undefined {
  const bus = /^(?:\/dev\/)?(i2c-\d+)$/.exec(name)?.[1];
  return bus === undefined ? undefined : `/dev/${bus}`;
}

function buses(): string[] {
  return listFolder(sysfsPath('class/i2c-dev')).flatMap((name) => busPath(name) ?? []);
}

function countBuses(): string {
  if (buses().length > 0) return buses().join(', ');
  throw new MftshError('no-device', 'no I2C bus is exposed', {
    hint: 'Only dev.i2c needs one: "modprobe i2c-dev".',
  });
}

export const i2cTransport: Transport = {
  name: 'i2c',

  list(): DeviceEntry[] {
    return buses().map((name) => ({
      name,
      chip: null,
      state: 'ready',
      transport: 'i2c',
      pciAddress: null,
      pciId: null,
      barAddress: null,
      revision: null,
      aliases: [],
    }));
  },

  resolve: busPath,

  open(name: string): Target {
    const path = busPath(name) ?? name;
    const i2c = new I2cDevBus(path);
    return {
      name: path,
      access: 'i2c-dev',
      identity: null,
      pciAddress: null,
      capabilities: { i2c },
      close: () => i2c.close(),
    };
  },

  diagnose(name?: string): Finding[] {
    if (name === undefined) return [examine('host', 'i2c-dev', countBuses)];
    return [examine(name, 'i2c-dev', () => (this.open(name).close(), 'the adapter answers'))];
  },
};
