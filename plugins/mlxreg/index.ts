import {
  type Chip,
  type Context,
  type Methods,
  type Plugin,
  type ValueOf,
  call,
  crossCheckedOn,
  types,
} from '../contract/index.js';
import { type Given, type Values, getFields, permissionToSet, setFields } from './access.js';
import { mlxregCommand } from './command.js';
import { Database } from './database.js';
import type { Register } from './register.js';
import { showDescription, showValues } from './view.js';

const name = {
  name: 'name',
  summary: 'A register, by name or id.',
  type: types.either(types.text, types.integer(0, 0xffff)),
};
const givenType = types.record(types.either(types.dword, types.text));
const database = {
  type: types.inputPath,
  summary: 'A register database in place of the installed one.',
};
const options = { name: 'options', summary: '', optional: true, type: types.options({ database }) };
const setOptions = {
  ...options,
  type: types.options({
    database,
    dryRun: { type: types.flag, summary: 'Only return what would be written.' },
  }),
};
type Options = ValueOf<typeof options>;
const VALUES_TYPE = 'Record<string, number>';

const databaseOf = (context: Context, given?: Options): Database =>
  Database.of(context.identity().chip, given?.database);

function suggest(admits: (access: string) => boolean): (chip: Chip, first?: string) => string[] {
  return (chip, first) => {
    const known = Database.of(chip);
    if (first === undefined) return known.registers.map((register) => register.name);
    return (known.lookUp(first)?.fields ?? [])
      .filter(({ access }) => admits(access))
      .map((field) => field.name);
  };
}

function search(
  context: Context,
  text = '',
  given?: Options,
): { name: string; registerId: number; bytes: number; matches: string[] | null }[] {
  const has = (...texts: string[]): boolean =>
    texts.some((each) => each.toLowerCase().includes(text.toLowerCase()));
  return databaseOf(context, given).registers.flatMap((register) => {
    const fields =
      text === ''
        ? []
        : register.fields.filter((field) =>
            has(field.name, field.description, ...Object.keys(field.enums ?? {})),
          );
    if (fields.length === 0 && !has(register.name, register.description)) return [];
    const matches =
      fields.length > 0 ? [...new Set(fields.map((field) => field.name))].slice(0, 6) : null;
    return { name: register.name, registerId: register.id, bytes: register.bytes, matches };
  });
}

const operations = {
  get: call({
    summary: 'Reads an access register. Of a union, only the live member is returned.',
    details:
      'A field that is no index, such as PPCNT.clr, needs the write permission.\nFields past the end of the mailbox are null.',
    parameters: [
      name,
      {
        name: 'indexes',
        summary: 'Numbers or enum names. Those left out are 0.',
        type: givenType,
        optional: true,
      },
      options,
    ],
    returns: VALUES_TYPE,
    permission: null,
    example: "dev.reg.get('MTMP', { sensor_index: 0 })",
    view: 'registerValues',
    suggest: suggest((access) => access === 'INDEX' || access === 'OP'),
    run: (context, asked: string | number, indexes?: Given, given?: Options): Values =>
      getFields(context, databaseOf(context, given).find(asked), indexes ?? {}),
  }),

  set: call({
    summary: 'Reads an access register, changes the named fields, and writes it back.',
    details:
      'It needs the write permission, or for a flash or update register the flash one.\nIt returns the reply.',
    parameters: [
      name,
      { name: 'fields', summary: 'The indexes and the new values.', type: givenType },
      setOptions,
    ],
    returns: VALUES_TYPE,
    permission: null,
    example: "dev.reg.set('PAOS', { local_port: 1, admin_status: 1, ase: 1 }, { dryRun: true })",
    view: 'registerValues',
    suggest: suggest((access) => access !== 'RO'),
    run: (
      context,
      asked: string | number,
      fields: Given,
      given?: ValueOf<typeof setOptions>,
    ): Values =>
      setFields(context, databaseOf(context, given).find(asked), fields, given?.dryRun ?? false),
  }),

  raw: call({
    summary: 'Sends a register as bytes, and returns the reply.',
    details: 'Unless it is a get of all zeros, it needs the write permission.',
    parameters: [
      { name: 'id', summary: 'The register id.', type: types.integer(0, 0xffff) },
      { name: 'data', summary: 'The whole register.', type: types.bytes },
      {
        name: 'method',
        summary: 'A get unless given.',
        type: types.oneOf(['get', 'set']),
        optional: true,
      },
    ],
    returns: 'Uint8Array',
    permission: null,
    example: 'dev.reg.raw(0x900a, new Uint8Array(32))',
    run(context, id: number, data: Uint8Array, method?: 'get' | 'set'): Buffer {
      if (method === 'set' || data.some((byte) => byte !== 0))
        context.authorize(
          method === 'set' ? permissionToSet(id) : 'write',
          'a raw register with contents',
        );
      return context.need('registers').access({ id, method: method ?? 'get', data });
    },
  }),

  list: call({
    summary: 'Lists the known registers, or searches their names, fields and descriptions.',
    details: 'It asks the database, and not the card, which may lack any of them.',
    parameters: [
      { name: 'text', summary: 'What to look for.', type: types.text, optional: true },
      options,
    ],
    returns: '{ name: string; registerId: number; bytes: number; matches: string[] | null }[]',
    permission: null,
    example: "dev.reg.list('temperature')",
    run: search,
  }),

  describe: call({
    summary: "Gives a register's layout, with every member of its unions.",
    parameters: [name, options],
    returns:
      '{ name: string; id: number; bytes: number; description: string; fields: { name: string; offset: number; ' +
      'bit: number; width: number; access: string; description: string; enums: Record<string, number> | null }[] }',
    permission: null,
    example: "dev.reg.describe('PAOS')",
    view: 'registerLayout',
    suggest: suggest(() => false),
    run: (context, asked: string | number, given?: Options): Register =>
      structuredClone({ ...databaseOf(context, given).find(asked) }),
  }),
};

declare module '../contract/device.js' {
  interface Device {
    readonly reg: Methods<typeof operations>;
  }
}

export const mlxregPlugin: Plugin = {
  name: 'mlxreg',
  objects: {
    reg: {
      summary: "Firmware's access registers, by name.",
      operations,
      support: (chip) =>
        chip.commands === null ? 'none' : crossCheckedOn(chip, 'cx5', 'spectrum2'),
    },
  },
  views: { registerValues: showValues, registerLayout: showDescription },
  commands: [mlxregCommand],
};
