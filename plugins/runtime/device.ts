import { MftshError } from '../../transports/core/errors.js';
import { withNearest } from '../../transports/core/nearest.js';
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
        hint: withNearest(name.trim(), PERMISSIONS, `Choose from: ${PERMISSIONS.join(', ')}.`),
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

/** While plugins are yet to load, which is never so at the prompt, a missing member loads them. */
function completeOnMiss(part: object, catalog: Catalog, bind: (name: string) => unknown): void {
  if (catalog.isComplete) return;
  const late = new Map<string, unknown>();
  function get(inherited: object, name: string | symbol): unknown {
    // `await` looks for `then` on whatever it is given.
    if (typeof name === 'symbol' || name === 'then' || name in inherited)
      return Reflect.get(inherited, name);
    catalog.complete();
    if (!late.has(name)) late.set(name, bind(name));
    return late.get(name);
  }
  Object.setPrototypeOf(part, new Proxy({}, { get }));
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
  function bindObject(objectName: string): object | undefined {
    const operations = catalog.objects.get(objectName)?.operations;
    if (!operations) return undefined;
    const methods = Object.entries(operations).map(([name, operation]): [string, unknown] => {
      const path = `dev.${objectName}.${name}`;
      return [name, named(path, bindOperation(path, operation, context))];
    });
    const object = Object.fromEntries(methods);
    completeOnMiss(object, catalog, (name) => Reflect.get(bindObject(objectName) ?? {}, name));
    return named(`dev.${objectName}`, object);
  }
  for (const objectName of catalog.objects.keys()) members[objectName] = bindObject(objectName);
  Object.assign(device, members);
  completeOnMiss(device, catalog, bindObject);
  return named('dev', device);
}
