// Finds the registers of a chip: the vendor's database where installed, then those built in.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import * as contract from '../contract/index.js';
import {
  type Chip,
  MftshError,
  type RegisterLayout,
  cached,
  numberIn,
  vendorFolders,
  withNearest,
} from '../contract/index.js';
import { registersOf } from './adb-layout.js';
import { readAdb } from './adb-xml.js';
import type { Field, Register } from './register.js';

function fieldsOf({ name: parent, fields, indexes, writable, selector }: RegisterLayout): Field[] {
  const [offset = 0, bit = 0, width = 0] = fields[selector?.[0] ?? ''] ?? [];
  const selected = selector ? [{ offset, bit, width, value: selector[1] }] : [];
  return Object.entries(fields).map(([name, place]) => ({
    name,
    offset: place[0],
    bit: place[1],
    width: place[2],
    access: indexes?.includes(name) ? 'INDEX' : writable?.includes(name) ? 'RW' : 'RO',
    description: '',
    enums: null,
    parent,
    // A union lies after the dword of its selector.
    when: place[0] === offset ? [] : selected,
  }));
}

function builtInRegisters(): Register[] {
  const layouts = Object.values(contract).filter(
    (each): each is never => typeof each === 'object' && 'fields' in each && 'id' in each,
  ) as RegisterLayout[];
  const byName = new Map<string, Register>();
  for (const layout of layouts) {
    const { name, id, bytes } = layout;
    const earlier = byName.get(name)?.fields;
    const fields = earlier
      ? [...earlier, ...fieldsOf(layout).filter(({ when }) => when.length > 0)]
      : fieldsOf(layout);
    byName.set(name, {
      name,
      id,
      bytes,
      description: 'Built in: only the fields that mftsh uses.',
      fields,
    });
  }
  return [...byName.values()];
}

function installedDatabase({ kind }: Chip): string | undefined {
  const file = `prm_dbs/${kind === 'adapter' ? 'hca' : 'switch'}/ext/register_access_table.adb`;
  return vendorFolders()
    .map((folder) => join(folder, file))
    .find((path) => existsSync(path));
}

export class Database {
  static readonly #opened = new Map<string, Database>();
  /** In the order of their names. */
  readonly registers: readonly Register[];
  readonly #byName = new Map<string, Register>();
  readonly #isInstalled: boolean;

  private constructor(path: string | undefined) {
    const theirs =
      path === undefined
        ? []
        : registersOf(path, new Map(cached('adb-v1', path, () => readAdb(path))));
    for (const register of [...builtInRegisters(), ...theirs])
      this.#byName.set(register.name.toUpperCase(), register);
    this.registers = [...this.#byName.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
    this.#isInstalled = path !== undefined;
  }

  static of(chip: Chip, given?: string): Database {
    const key = JSON.stringify(given ?? [chip.kind, process.env.MFTSH_VENDOR_DATA]);
    const database = Database.#opened.get(key) ?? new Database(given ?? installedDatabase(chip));
    Database.#opened.set(key, database);
    return database;
  }

  lookUp(name: string | number): Register | undefined {
    const wantedId = numberIn(String(name));
    return (
      this.#byName.get(String(name).toUpperCase()) ??
      this.registers.find(({ id }) => id === wantedId)
    );
  }

  find(name: string | number): Register {
    const register = this.lookUp(name);
    if (register) return register;
    const hint = this.#isInstalled
      ? "dev.reg.list('TEXT') searches names and descriptions."
      : 'Only a few are built in. Install the mstflint package for the rest.';
    throw new MftshError(
      'bad-argument',
      `no register is known as ${typeof name === 'number' ? contract.hex(name) : name}`,
      {
        hint: withNearest(
          String(name),
          this.registers.map((each) => each.name),
          hint,
        ),
      },
    );
  }
}
