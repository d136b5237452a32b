import { MftshError } from '../../transports/core/errors.js';
import type { Target } from '../../transports/core/target.js';
import { type Device, type DeviceInfo, PERMISSIONS, type Permission } from '../contract/device.js';
import { bindOperation } from './bind.js';
import type { Catalog } from './catalog.js';
import { DeviceContext } from './context.js';
import type { Hooks } from './hooks.js';

const paths = new WeakMap<object, string>();

/** `dev`, `dev.flash` or `dev.flash.read`, if `value` is a device or a part of one. */
export function pathOf(value: unknown): string | undefined {
  return paths.get(value as object);
}

function named<Part extends object>(path: string, part: Part): Part {
  paths.set(part, path);
  return Object.freeze(part);
}

/** Takes names, or lists of them with commas, as `--allow` does. */
export function parsePermissions(names: readonly unknown[]): Permission[] {
  return names
    .flatMap((name) => String(name).split(','))
    .map((name) => {
      const permission = PERMISSIONS.find((each) => each === name.trim());
      if (permission) return permission;
      throw new MftshError('bad-argument', `"${name}" is not a permission`, {
        hint: `Choose from: ${PERMISSIONS.join(', ')}.`,
      });
    });
}

function describe(target: Target, capabilities: string[]): DeviceInfo {
  const { name, identity, access, pciAddress } = target;
  return Object.freeze({
    name,
    chip: identity?.chip.name ?? null,
    hardwareId: identity?.hardwareId ?? null,
    revision: identity?.revision ?? null,
    recovery: identity?.recovery ?? false,
    access,
    pciAddress,
    capabilities,
  });
}

/** A device has only data and methods. A getter could be run by the prompt as the user types. */
export function createDevice(
  target: Target,
  catalog: Catalog,
  hooks: Hooks,
  onClose: (device: Device) => void,
): Device {
  const device = {} as Device;
  const context = new DeviceContext(device, target, catalog, hooks);
  const members: Record<string, unknown> = {
    name: target.name,
    info: describe(target, context.capabilities),
    allow: named('dev.allow', (...names: unknown[]): Permission[] => {
      for (const permission of parsePermissions(names)) context.permissions.add(permission);
      return [...context.permissions];
    }),
    close: named('dev.close', (): void => {
      onClose(device);
      context.close();
    }),
  };
  for (const [objectName, { operations }] of catalog.objects) {
    const methods = Object.entries(operations).map(([name, operation]) => {
      const path = `dev.${objectName}.${name}`;
      return [name, named(path, bindOperation(path, operation, context))];
    });
    members[objectName] = named(`dev.${objectName}`, Object.fromEntries(methods));
  }
  return named('dev', Object.assign(device, members));
}
