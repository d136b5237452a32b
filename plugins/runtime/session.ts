import { MftshError } from '../../transports/core/errors.js';
import { withNearest } from '../../transports/core/nearest.js';
import type { Target } from '../../transports/core/target.js';
import type { DeviceEntry, OpenOptions, Transport } from '../../transports/core/transport.js';
import { expandHome } from '../../transports/core/user-folders.js';
import type { Device, Permission } from '../contract/device.js';
import { readArguments } from '../contract/parameters.js';
import type { Catalog } from './catalog.js';
import { createDevice } from './device.js';
import { Hooks } from './hooks.js';

const MOST_NAMES_IN_HINT = 8;

/** Joins the transports to the plugins, and keeps track of what is open. */
export class Session {
  readonly catalog: Catalog;
  readonly hooks = new Hooks();
  /** What every device opens with. */
  readonly permissions: readonly Permission[];
  readonly #ownTransports: readonly Transport[];
  readonly #open = new Set<Device>();

  constructor(
    catalog: Catalog,
    transports: readonly Transport[],
    permissions: readonly Permission[] = [],
  ) {
    this.catalog = catalog;
    this.#ownTransports = transports;
    this.permissions = permissions;
  }

  get transports(): Transport[] {
    return [...this.#ownTransports, ...this.catalog.complete().transports];
  }

  /** For a device that opens by name but is in no list. */
  entryFor(name: string): DeviceEntry {
    const unknown = { chip: null, pciAddress: null, pciId: null, barAddress: null, revision: null };
    return {
      name,
      state: 'ready',
      transport: this.locate(name).transport.name,
      ...unknown,
      aliases: [],
    };
  }

  devices(): DeviceEntry[] {
    return this.transports.flatMap((transport) => transport.list());
  }

  open(name: string, allow: readonly Permission[] = [], options?: OpenOptions): Device {
    const { transport, spelling } = this.locate(name);
    return this.#adopt(
      this.hooks.openTarget(spelling, () => transport.open(spelling, options)),
      allow,
    );
  }

  /** What an opener gives is a file, so it is left out of a recording. */
  openWith(name: string, given: readonly unknown[]): Device {
    const opener = this.catalog.openers.get(name) ?? this.catalog.complete().openers.get(name);
    if (!opener) throw new MftshError('bad-argument', `no plugin offers ${name}`);
    const args = readArguments(name, opener.parameters, given);
    return this.#adopt(opener.open(...(args as never)), []);
  }

  clearSemaphore(name: string): void {
    const { transport, spelling } = this.locate(name);
    if (!transport.clearSemaphore) {
      throw new MftshError('unsupported', `${name} has no PCI semaphore`);
    }
    transport.clearSemaphore(spelling);
  }

  locate(name: unknown): { transport: Transport; spelling: string } {
    if (typeof name !== 'string') {
      throw new MftshError('bad-argument', 'a device name must be a string', {
        hint: this.#choices(),
      });
    }
    const spelling = expandHome(name.trim());
    const knows = (each: Transport): boolean => each.resolve(spelling) !== undefined;
    const transport =
      this.#ownTransports.find(knows) ?? this.catalog.complete().transports.find(knows);
    if (transport) return { transport, spelling };
    const devices = this.devices();
    const names = devices.flatMap((each) => [each.name, ...each.aliases]);
    throw new MftshError('no-device', `no device is called "${name}"`, {
      hint: withNearest(spelling, names, this.#choices(devices)),
    });
  }

  close(): void {
    for (const device of this.#open) device.close();
  }

  #adopt(target: Target, allow: readonly Permission[]): Device {
    const onClose = (device: Device): void => void this.#open.delete(device);
    const device = createDevice(target, this.catalog, this.hooks, onClose);
    this.#open.add(device);
    device.allow(...this.permissions, ...allow);
    return device;
  }

  #choices(devices = this.devices()): string {
    const names = devices.map(({ name, aliases }) =>
      aliases.length > 0 ? `${name} (${aliases.join(', ')})` : name,
    );
    if (names.length === 0) return 'No card was found here. The simulator has sim:cx5.';
    const more = names.length > MOST_NAMES_IN_HINT ? ', and more in "mftsh mst status"' : '';
    return `Choose from: ${names.slice(0, MOST_NAMES_IN_HINT).join(', ')}${more}.`;
  }
}
