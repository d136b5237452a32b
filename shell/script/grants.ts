// The devices that a script was given, and its handles on them.
import {
  type Device,
  type DeviceEntry,
  MftshError,
  type Operation,
  type Permission,
  expandHome,
} from '../../plugins/contract/index.js';
import type { Method } from '../../plugins/runtime/bind.js';
import { parsePermissions } from '../../plugins/runtime/device.js';
import { reachesOutside } from '../../plugins/runtime/paths.js';
import { type Host, isCard } from '../host.js';
import type { ScriptOptions } from '../options.js';
import type { DeviceData, MethodData } from './protocol.js';

export interface BoundMethod {
  readonly operation: Operation;
  readonly run: Method;
  readonly reachesOutside: boolean;
}

const MOST_OPENS = 10_000;

export class Grants {
  readonly #host: Host;
  readonly #options: ScriptOptions;
  /** From canonical name to the spelling that the user gave, which may choose the access path. */
  readonly #given = new Map<string, string>();
  readonly #devices: Device[] = [];
  readonly #open = new Map<string, DeviceData>();
  readonly #methods: BoundMethod[] = [];

  constructor(host: Host, options: ScriptOptions) {
    this.#host = host;
    this.#options = options;
    const cards = (): string[] =>
      host.session
        .devices()
        .filter(isCard)
        .map(({ name }) => name);
    const names = options.devices.length > 0 ? options.devices : cards();
    if (options.devices.length === 0 && options.allow.length > 0 && names.length > 0)
      host.defaultName();
    for (const name of names) {
      const { transport, spelling } = host.session.locate(name);
      this.#given.set(transport.resolve(spelling) ?? spelling, spelling);
    }
  }

  entries(): DeviceEntry[] {
    const listed = this.#host.session.devices();
    return [...this.#given.keys()].map(
      (name) => listed.find((entry) => entry.name === name) ?? this.#host.session.entryFor(name),
    );
  }

  open(name: unknown): DeviceData {
    const spelling = name === undefined ? this.#firstName() : this.#spellingOf(name);
    const data =
      this.#open.get(spelling) ??
      this.adopt(() => this.#host.session.open(spelling, this.#options.allow));
    this.#open.set(spelling, data);
    return data;
  }

  device(handle: number): Device {
    return itemOf(this.#devices, handle);
  }

  method(id: number): BoundMethod {
    return itemOf(this.#methods, id);
  }

  /** Says what the handle has. Asking for more is refused. */
  allow(handle: number, names: unknown[]): Permission[] {
    const held = this.device(handle).allow();
    const lacking = parsePermissions(names).find((permission) => !held.includes(permission));
    if (lacking === undefined || this.#options.dryRun) return held;
    throw new MftshError('permission', `a script cannot grant itself the "${lacking}" permission`, {
      hint: `Pass --allow ${lacking}.`,
    });
  }

  close(handle: number): void {
    this.device(handle).close();
    for (const [spelling, data] of this.#open)
      if (data.handle === handle) this.#open.delete(spelling);
  }

  closeAll(): void {
    for (const device of this.#devices) device.close();
  }

  #firstName(): string {
    return [...this.#given.values()][0] ?? this.#host.defaultName();
  }

  #spellingOf(name: unknown): string {
    if (typeof name !== 'string')
      throw new MftshError('bad-argument', 'a device name must be a string');
    // Aliases are looked up, never resolved: resolving a name that the script chose may read a file.
    const known = this.entries().find((entry) =>
      [entry.name, entry.name.replace(/^0000:/, ''), ...entry.aliases].includes(name),
    );
    const spelling =
      [...this.#given.values()].find((each) => each === expandHome(name)) ??
      this.#given.get(known?.name ?? name);
    if (spelling !== undefined) return spelling;
    throw new MftshError('permission', `the script was not given the device "${name}"`, {
      hint: 'Name it with -d, which may be repeated.',
    });
  }

  /** Gives the script a handle on a device that it has the right to. */
  adopt(open: () => Device): DeviceData {
    if (this.#devices.length === MOST_OPENS) {
      throw new MftshError('bad-argument', `a script opens devices at most ${MOST_OPENS} times`);
    }
    const { session } = this.#host;
    const device = open();
    const objects = device as unknown as Record<string, Record<string, Method>>;
    const methods = session.catalog.allOperations().map(([object, name, operation]): MethodData => {
      const { kind, parameters } = operation;
      const bound = {
        operation,
        run: objects[object]?.[name] as Method,
        reachesOutside: parameters.some(({ type }) => reachesOutside(type)),
      };
      const optionsAt = parameters.findIndex(({ type }) => type.fields?.signal);
      return { id: this.#methods.push(bound) - 1, object, name, kind, optionsAt };
    });
    return { handle: this.#devices.push(device) - 1, info: device.info, methods };
  }
}

function itemOf<Item>(items: readonly Item[], index: number): Item {
  const item = typeof index === 'number' ? items[index] : undefined;
  if (item === undefined) throw new MftshError('bad-argument', 'no such handle');
  return item;
}
