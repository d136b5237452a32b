import { MftshError } from '../../transports/core/errors.js';
import type { Operation } from '../contract/operation.js';
import type { Command, DeviceObject, Plugin } from '../contract/plugin.js';

const RESERVED_OBJECTS = ['name', 'info', 'allow', 'close'];

/** What all the loaded plugins declare. Several may add operations to one object. */
export class Catalog {
  readonly objects = new Map<string, DeviceObject>();
  readonly commands: Command[] = [];

  constructor(plugins: readonly Plugin[]) {
    for (const plugin of plugins) this.add(plugin);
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
      ...(plugin.commands ?? []).flatMap(namesOf).filter((name) => this.command(name)),
    ];
    if (taken.length > 0) {
      throw new MftshError('bad-argument', `plugin ${plugin.name} redefines ${taken.join(', ')}`);
    }
    for (const [name, object] of objects) {
      const earlier = this.objects.get(name);
      const operations = { ...earlier?.operations, ...object.operations };
      this.objects.set(name, { summary: (earlier ?? object).summary, operations });
    }
    this.commands.push(...(plugin.commands ?? []));
  }

  operation(object: string, name: string): Operation | undefined {
    const operations = this.objects.get(object)?.operations ?? {};
    return Object.hasOwn(operations, name) ? operations[name] : undefined;
  }

  command(name: string): Command | undefined {
    return this.commands.find((command) => namesOf(command).includes(name));
  }
}

export function namesOf({ name, aliases = [] }: Command): string[] {
  return [name, ...aliases];
}
