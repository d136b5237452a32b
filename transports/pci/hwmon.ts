// The driver's temperature files, which need no privilege. Source: Linux mlx5/core/hwmon.c.
import { join } from 'node:path';
import type { MftshError } from '../core/errors.js';
import { listFolder, readAttribute } from '../core/host-paths.js';
import type { Hwmon, SensorReading, Target } from '../core/target.js';
import { recordedIdentity } from './recorded-identity.js';
import type { SysfsFunction } from './sysfs.js';

function readSensor(folder: string, sensor: string): SensorReading {
  const text = (suffix: string): string | null =>
    readAttribute(join(folder, `${sensor}_${suffix}`));
  const celsius = (suffix: string): number | null => {
    const millidegrees = parseInt(text(suffix) ?? '', 10);
    return Number.isNaN(millidegrees) ? null : millidegrees / 1000;
  };
  return {
    name: text('label') ?? sensor,
    temperatureC: celsius('input'),
    peakC: celsius('highest'),
    thresholdC: celsius('crit'),
  };
}

export function hwmonOf(pci: SysfsFunction): Hwmon | undefined {
  const [name] = listFolder(join(pci.folder, 'hwmon'));
  if (name === undefined) return undefined;
  const folder = join(pci.folder, 'hwmon', name);
  return {
    read: () =>
      listFolder(folder)
        .flatMap((file) => /^temp(\d+)_input$/.exec(file)?.[1] ?? [])
        .sort((a, b) => Number(a) - Number(b))
        .map((number) => readSensor(folder, `temp${number}`)),
  };
}

/** A card that is shut to us for `reason`, but for its sensors. */
export function sensorsOnly(pci: SysfsFunction, hwmon: Hwmon, reason: MftshError): Target {
  const shut = {
    cr: reason,
    registers: reason,
    icmd: reason,
    toolsCommands: reason,
    tracepoint: reason,
  };
  return {
    name: pci.address,
    access: 'hwmon',
    identity: recordedIdentity(pci),
    pciAddress: pci.address,
    capabilities: { ...shut, hwmon },
    close: () => undefined,
  };
}
