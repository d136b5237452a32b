// mstreg's command line and tables.
import {
  type Command,
  type CommandHost,
  type Device,
  type Flags,
  MftshError,
  deviceName,
  hex,
  lowBits,
  optionalNumber,
  parseCommandLine,
  parseNumber,
  refuseExtra,
  toDwords,
  usageError,
} from '../contract/index.js';
import type { Given, Values } from './access.js';
import { Database } from './database.js';
import { type Register, setAt } from './register.js';

const SPECS = {
  device: 'd|device=',
  database: 'a|adb_file=',
  name: 'reg_name=',
  id: 'reg_id=',
  length: 'reg_len=',
  indexes: 'i|indexes=',
  op: 'o|op=',
  get: 'g|get',
  set: 's|set=',
  show: 'show_reg=',
  showAll: 'show_regs',
  search: 'search=',
  yes: 'yes',
} as const;
type CommandFlags = Flags<typeof SPECS>;

const SENDING = 'Sending access register...\n';
const QUESTION = '\n Do you want to continue ? (y/n) [n] : ';
const LIST_RULE = '='.repeat(104);
const MAX_RAW_BYTES = 0x1000;

function parsePairs(...lists: (string | undefined)[]): Given {
  const pairs = lists
    .flatMap((list) => list?.split(',') ?? [])
    .filter((pair) => pair.trim() !== '')
    .map((pair) => {
      const [, name, value] = /^\s*([^=\s]+)\s*=\s*(\S+)\s*$/.exec(pair) ?? [];
      if (name === undefined || value === undefined)
        throw usageError(`"${pair}" is not NAME=VALUE`);
      return [name, /^[\d-]/.test(value) ? parseNumber(value, `value of ${name}`) : value] as const;
    });
  const repeated = pairs.find(
    ([name], index) => pairs.findIndex(([other]) => other === name) !== index,
  );
  if (repeated) throw usageError(`${repeated[0]} is given twice`);
  return Object.fromEntries(pairs);
}

const nameColumns = (names: readonly string[]): number =>
  Math.max(0, ...names.map((name) => name.length)) + 4;

function valueTable(values: Values): string {
  const width = nameColumns(Object.keys(values));
  const rule = '='.repeat(width + 13);
  const rows = Object.entries(values).flatMap(([name, value]) =>
    value === null ? [] : `${name.padEnd(width)}| ${hex(value, 8)}`,
  );
  return [`${'Field Name '.padEnd(width)}| Data    `, rule, ...rows, rule].join('\n');
}

function layoutTable({ fields }: Register): string {
  const width = nameColumns(fields.map(({ name }) => name));
  const rule = '='.repeat(width + 57);
  const rows = fields.map(({ name, offset, bit, width: bits, access }) =>
    [
      name.padEnd(width - 1),
      hex(offset, 8).padEnd(15),
      String(bit).padEnd(13),
      String(bits).padEnd(11),
      access.padEnd(15),
    ].join(' | '),
  );
  return [
    `${'Field Name '.padEnd(width)}| Address (Bytes) | Offset (Bits) | Size (Bits) | Access  `,
    rule,
    ...rows,
    rule,
  ].join('\n');
}

function rawTable(data: Uint8Array): string {
  const rule = '='.repeat(23);
  const rows = Array.from(
    toDwords(data),
    (value, index) => `${hex(index * 4, 8)} | ${hex(value, 8)}`,
  );
  return ['Address    | Data', rule, ...rows, rule].join('\n');
}

function placeRaw(data: Buffer, given: Given): Buffer {
  for (const [place, value] of Object.entries(given)) {
    const [offset = NaN, bit = NaN, width = NaN] =
      /^(\w+)\.(\w+):(\w+)$/.exec(place)?.slice(1).map(Number) ?? [];
    const fits = offset % 4 === 0 && offset < data.length && width >= 1 && bit + width <= 32;
    if (!fits || typeof value !== 'number' || value > lowBits(width)) {
      throw usageError(`${place}=${value} is not ADDRESS.BIT:SIZE=VALUE inside the register`);
    }
    setAt(data, { offset, bit, width }, value);
  }
  return data;
}

async function confirmSet(
  host: CommandHost,
  flags: CommandFlags,
  name: string,
  table: string,
): Promise<void> {
  const question = `You are about to send access register: ${name} with the following data:\n${table}\n${QUESTION}`;
  if (flags.yes) host.heading(`${question}y`);
  if (flags.yes ?? (await host.confirm(question))) return;
  throw new MftshError('permission', 'Nothing was set', { hint: 'Answer y, or pass --yes.' });
}

async function accessRaw(
  host: CommandHost,
  { reg }: Device,
  flags: CommandFlags,
  id: number,
  bytes: number,
): Promise<void> {
  if (bytes === 0 || bytes % 4 !== 0 || bytes > MAX_RAW_BYTES)
    throw usageError(`Bad register length: ${bytes}`);
  const indexes = parsePairs(flags.indexes, flags.op);
  const [request, changes] = [placeRaw(Buffer.alloc(bytes), indexes), parsePairs(flags.set)];
  placeRaw(Buffer.alloc(bytes), changes);
  const reply = reg.raw(id, request);
  if (flags.get) {
    host.emit({ id, data: reply }, `${SENDING}\n${rawTable(reply)}`);
    return;
  }
  const data = placeRaw(Buffer.from(reply), { ...indexes, ...changes });
  await confirmSet(host, flags, hex(id), rawTable(data));
  host.emit({ id, data: reg.raw(id, data, 'set') }, ' Sending access register...');
}

async function access(host: CommandHost, device: Device, flags: CommandFlags): Promise<void> {
  const [id, bytes] = [
    optionalNumber(flags.id, 'register id'),
    optionalNumber(flags.length, 'register length'),
  ];
  const register = flags.name ?? id;
  if (register === undefined || (flags.name !== undefined && (id ?? bytes) !== undefined)) {
    throw usageError('Give either --reg_name, or --reg_id with an optional --reg_len');
  }
  if (id !== undefined && bytes !== undefined) return accessRaw(host, device, flags, id, bytes);
  const { database } = flags;
  const given = parsePairs(flags.indexes, flags.op, flags.set);
  if (flags.get) {
    const values = device.reg.get(register, given, { database });
    host.emit(values, `${SENDING}\n${valueTable(values)}`);
    return;
  }
  await confirmSet(
    host,
    flags,
    flags.name ?? flags.id ?? '',
    valueTable(device.reg.set(register, given, { database, dryRun: true })),
  );
  host.emit(device.reg.set(register, given, { database }), ' Sending access register...');
}

export const mlxregCommand: Command = {
  name: 'mlxreg',
  aliases: ['mstreg'],
  summary: 'Gets, sets and describes access registers.',
  usage: `-d DEVICE --reg_name NAME --get [--indexes LIST] [--op LIST]
  mlxreg -d DEVICE --reg_name NAME --set LIST [--indexes LIST] [--yes]
  mlxreg -d DEVICE --show_reg NAME | --show_regs | --search TEXT

LIST is NAME=VALUE,... and a value may be an enum name. Indexes that are left out are 0.
  --reg_id ID      in place of --reg_name
  --reg_len BYTES  with --reg_id: use no layout, and name fields as ADDRESS.BIT:SIZE
  -a FILE          a register database in place of the installed one`,

  suggest(words, chip): string[] | undefined {
    if (!chip) return undefined;
    const last = words.at(-1) ?? '';
    if (/^--?(reg_name|show_reg)$/.test(last))
      return Database.of(chip).registers.map(({ name }) => name);
    if (!/^--?(i|indexes|o|op|s|set)$/.test(last)) return undefined;
    const register = Database.of(chip).lookUp(
      words[words.findIndex((word) => word.endsWith('reg_name')) + 1] ?? '',
    );
    return (
      register?.fields.filter(({ access: each }) => each !== 'RO').map(({ name }) => `${name}=`) ??
      []
    );
  },

  async run(args, host): Promise<void> {
    const { flags, operands } = parseCommandLine(args, SPECS);
    refuseExtra(operands);
    const actions = [flags.get, flags.set, flags.show, flags.showAll, flags.search].filter(
      (each) => each !== undefined,
    );
    if (actions.length !== 1)
      throw usageError('Give one of --get, --set, --show_reg, --show_regs and --search');
    const writes = (flags.set ?? flags.op ?? flags.length) !== undefined;
    const device = host.open(deviceName(flags.device, host), writes ? ['write'] : []);
    const options = { database: flags.database };
    if (flags.show !== undefined) {
      const register = device.reg.describe(flags.show, options);
      host.emit(register, layoutTable(register));
    } else if (flags.showAll ?? flags.search) {
      const found = device.reg.list(flags.search, options);
      const rows = found.map(({ name, matches }) => name.padEnd(30) + (matches?.join(', ') ?? ''));
      host.emit(found, ['Available Access Registers', LIST_RULE, ...rows].join('\n'));
    } else {
      await access(host, device, flags);
    }
  },
};
