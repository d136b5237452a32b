import { parseArgs } from 'node:util';
import { type Permission, usageError } from '../plugins/contract/index.js';
import { parsePermissions } from '../plugins/runtime/device.js';
import { messageOf } from '../transports/core/errors.js';

export interface ScriptOptions {
  readonly devices: readonly string[];
  readonly allow: readonly Permission[];
  readonly read: readonly string[];
  readonly write: readonly string[];
  readonly timeoutSeconds: number | undefined;
  readonly memoryMib: number | undefined;
  readonly dryRun: boolean;
  readonly trust: boolean;
}

export interface Options extends ScriptOptions {
  readonly device: string | undefined;
  readonly all: boolean;
  readonly sim: boolean;
  readonly json: boolean;
  readonly expression: string | undefined;
  readonly plugins: readonly string[];
  readonly record: string | undefined;
  readonly verbose: boolean;
  readonly help: boolean;
  readonly version: boolean;
}

const SCRIPT_FLAGS = {
  read: { type: 'string', multiple: true },
  write: { type: 'string', multiple: true },
  timeout: { type: 'string' },
  memory: { type: 'string' },
  'dry-run': { type: 'boolean' },
  trust: { type: 'boolean' },
} as const;

const FLAGS = {
  device: { type: 'string', short: 'd', multiple: true },
  eval: { type: 'string', short: 'e' },
  allow: { type: 'string', multiple: true },
  all: { type: 'boolean' },
  sim: { type: 'boolean' },
  plugin: { type: 'string', multiple: true },
  record: { type: 'string' },
  verbose: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
  ...SCRIPT_FLAGS,
} as const;

const SEE_HELP = { hint: 'See "mftsh --help".' };

function quantity(
  flag: string,
  text: string | undefined,
  least: number,
  most: number,
): number | undefined {
  if (text === undefined) return undefined;
  if (Number(text) >= least && Number(text) <= most) return Number(text);
  throw usageError(`--${flag} takes a number from ${least} to ${most}, not "${text}"`);
}

function splitAtFirstWord(args: string[]): [flags: string[], rest: string[]] {
  if (!args[0]?.startsWith('-')) return [[], args];
  const { tokens } = parseArgs({ args, options: FLAGS, strict: false, tokens: true });
  const end = tokens.find(({ kind }) => kind === 'positional')?.index ?? args.length;
  return [args.slice(0, end), args.slice(end)];
}

function parseFlags(args: string[]): ReturnType<typeof parseArgs<{ options: typeof FLAGS }>> {
  if (args.length === 0) return { values: {}, positionals: [] };
  try {
    return parseArgs({ args, options: FLAGS });
  } catch (error) {
    throw usageError(messageOf(error).replaceAll('\n', ' '), SEE_HELP);
  }
}

/** Takes mftsh's own flags, and leaves everything from the first other word on. */
export function parseOptions(args: string[]): { options: Omit<Options, 'json'>; rest: string[] } {
  const [leading, words] = splitAtFirstWord(args);
  const runs = words[0] === 'run';
  const [ofRun, operands] = runs ? splitAtFirstWord(words.slice(1)) : [[], []];
  const { values } = parseFlags([...leading, ...ofRun]);
  const devices = values.device ?? [];
  const misplaced = runs ? undefined : Object.keys(SCRIPT_FLAGS).find((flag) => flag in values);
  if (misplaced) throw usageError(`--${misplaced} goes with "mftsh run"`, SEE_HELP);
  if (devices.length > 1 && !runs && words[0] !== 'sim') throw usageError('-d is given twice');
  const rival = (['device', 'record'] as const).find((flag) => values.all && flag in values);
  if (rival) throw usageError(`--${rival} is for one device, so it does not go with --all`);
  const options = {
    device: devices[0],
    devices,
    all: values.all ?? false,
    sim: values.sim ?? false,
    allow: parsePermissions(values.allow ?? []),
    expression: values.eval,
    plugins: values.plugin ?? [],
    record: values.record,
    verbose: values.verbose ?? false,
    help: values.help ?? false,
    version: values.version ?? false,
    read: values.read ?? [],
    write: values.write ?? [],
    timeoutSeconds: quantity('timeout', values.timeout, 0.001, 2_000_000),
    memoryMib: quantity('memory', values.memory, 8, 65_536),
    dryRun: values['dry-run'] ?? false,
    trust: values.trust ?? false,
  };
  return { options, rest: runs ? ['run', ...operands] : words };
}

/** Removes `--json`, which every command takes wherever it stands. */
export function takeJsonFlag(args: readonly string[]): { json: boolean; args: string[] } {
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  const kept = args.filter((arg, index) => index > end || !/^--?json$/.test(arg));
  return { json: kept.length < args.length, args: kept };
}

/** Removes each `--allow LIST`, which a tool takes among its own flags. */
export function takeAllowFlags(args: readonly string[]): { allow: Permission[]; rest: string[] } {
  const [names, rest, queue] = [[] as string[], [] as string[], [...args]];
  for (let arg = queue.shift(); arg !== undefined; arg = queue.shift()) {
    if (arg === '--allow') names.push(queue.shift() ?? '');
    else if (arg.startsWith('--allow=')) names.push(arg.slice('--allow='.length));
    else rest.push(arg);
  }
  return { allow: parsePermissions(names), rest };
}
