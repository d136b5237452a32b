// The driver's temperature files, which need no privilege. Source: Linux mlx5/core/hwmon.c.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { MftshError } from '../core/errors.js';
import { listFolder, readAttribute } from '../core/host-paths.js';
import type { Hwmon, SensorReading } from '../core/target.js';
import { type SysfsFunction, cardRemoved, driverOf } from './sysfs.js';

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

/** Looked up each time, since it comes back under another number when the driver does. */
function folderOf(pci: SysfsFunction): string | undefined {
  const [name] = listFolder(join(pci.folder, 'hwmon'));
  return name && join(pci.folder, 'hwmon', name);
}

function whyNoReading({ address, folder }: SysfsFunction): MftshError {
  if (!existsSync(folder)) return cardRemoved(address);
  const driver = driverOf(address);
  const reason = driver === null ? 'no driver is bound to it' : `${driver} gives none`;
  return new MftshError('missing-dependency', `${address} has no hwmon reading: ${reason}`, {
    hint: 'The mlx5_core of a recent kernel gives them, while firmware answers.',
  });
}

export function readHwmon(pci: SysfsFunction): SensorReading[] {
  const folder = folderOf(pci);
  if (folder === undefined) throw whyNoReading(pci);
  const readings = listFolder(folder)
    .flatMap((file) => /^temp(\d+)_input$/.exec(file)?.[1] ?? [])
    .sort((a, b) => Number(a) - Number(b))
    .map((number) => readSensor(folder, `temp${number}`));
  // The first is the chip's own.
  if (typeof readings[0]?.temperatureC !== 'number') throw whyNoReading(pci);
  return readings;
}

export function hwmonOf(pci: SysfsFunction): Hwmon | undefined {
  return folderOf(pci) === undefined ? undefined : { read: () => readHwmon(pci) };
}
