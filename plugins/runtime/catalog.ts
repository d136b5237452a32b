import { MftshError } from '../../transports/core/errors.js';
import type { Transport } from '../../transports/core/transport.js';
import type { Backends, ChipBackends } from '../contract/backends.js';
import type { Operation } from '../contract/operation.js';
import type { Command, DeviceObject, Opener, Plugin } from '../contract/plugin.js';
import type { View } from '../contract/view.js';

const RESERVED_OBJECTS = ['name', 'info', 'allow', 'close', 'then'];
/** The words that the shell keeps for itself. */
export const SHELL_COMMANDS: readonly string[] = [
  'completion',
  'doctor',
  'link',
  'plugins',
  'reference',
  'run',
  'selftest',
  'serve',
  'sim',
  'support',
  'types',
];

/** What all the loaded plugins declare. Several may add operations to one object. */
export class Catalog {
  readonly plugins: Plugin[] = [];
  readonly objects = new Map<string, DeviceObject>();
  readonly commands: Command[] = [];
  readonly openers = new Map<string, Opener>();
  readonly transports: Transport[] = [];
  readonly #views = new Map<string, View>();
  readonly #paths = new Map<Operation, string>();
  readonly #backends: ChipBackends[] = [];
  #loadAll: (() => readonly Plugin[]) | undefined;

  /** With `loadAll`, `plugins` are only the first, and the rest come when something is missed. */
  constructor(plugins: readonly Plugin[], loadAll?: () => readonly Plugin[]) {
    for (const plugin of plugins) this.add(plugin);
    this.#loadAll = loadAll;
  }

  get isComplete(): boolean {
    return this.#loadAll === undefined;
  }

  complete(): this {
    const all = this.#loadAll?.() ?? [];
    this.#loadAll = undefined;
    for (const plugin of all) if (!this.plugins.includes(plugin)) this.add(plugin);
    return this;
  }

  /** Adds all of a plugin or, if any of its names is taken, none of it. */
  add(plugin: Plugin): void {
    const objects = Object.entries(plugin.objects ?? {});
    const taken = [
      ...objects.flatMap(([name, { operations }]) =>
        Object.keys(operations)
          .filter((each) => RESERVED_OBJECTS.includes(name) || this.operation(name, each))
          .map((each) => `dev.${name}.${each}`),
      ),
      ...Object.keys(plugin.openers ?? {}).filter((name) => this.openers.has(name)),
      ...(plugin.commands ?? [])
        .flatMap(namesOf)
        .filter((name) => SHELL_COMMANDS.includes(name) || this.command(name)),
    ];
    if (taken.length > 0) {
      throw new MftshError('bad-argument', `plugin ${plugin.name} redefines ${taken.join(', ')}`);
    }
    for (const [name, object] of objects) {
      const earlier = this.objects.get(name);
      const operations = { ...earlier?.operations, ...object.operations };
      this.objects.set(name, { ...(earlier ?? object), operations });
      for (const [member, each] of Object.entries(object.operations))
        this.#paths.set(each, `dev.${name}.${member}`);
    }
    for (const [name, view] of Object.entries(plugin.views ?? {})) this.#views.set(name, view);
    for (const [name, each] of Object.entries(plugin.openers ?? {})) this.openers.set(name, each);
    this.plugins.push(plugin);
    this.commands.push(...(plugin.commands ?? []));
    this.transports.push(...(plugin.transports ?? []));
    this.#backends.push(...(plugin.backends ?? []));
  }

  operation(object: string, name: string): Operation | undefined {
    const operations = this.objects.get(object)?.operations ?? {};
    return Object.hasOwn(operations, name) ? operations[name] : undefined;
  }

  /** Each operation, with its object's name and its own. */
  allOperations(): [object: string, name: string, operation: Operation][] {
    return [...this.objects].flatMap(([object, { operations }]) =>
      Object.entries(operations).map((entry): [string, string, Operation] => [object, ...entry]),
    );
  }

  command(name: string): Command | undefined {
    return this.commands.find((command) => namesOf(command).includes(name));
  }

  /** A view named after the operation itself wins over the one that the operation names. */
  viewOf(operation: Operation): View | undefined {
    return (
      this.#views.get(this.#paths.get(operation) ?? '') ?? this.#views.get(operation.view ?? '')
    );
  }

  /** The plugin loaded last wins. */
  backend<Kind extends keyof Backends>(kind: Kind, chip: string): Backends[Kind] | undefined {
    const supplier: Partial<Backends> | undefined = this.complete().#backends.findLast(
      (each) => each[kind] && each.chips.includes(chip),
    );
    return supplier?.[kind];
  }
}

export function namesOf({ name, aliases = [] }: Command): string[] {
  return [name, ...aliases];
}
