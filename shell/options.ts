import { parseArgs } from 'node:util';
import { type Permission, usageError } from '../plugins/contract/index.js';
import { parsePermissions } from '../plugins/runtime/device.js';
import { messageOf } from '../transports/core/errors.js';

export interface Options {
  readonly device: string | undefined;
  readonly sim: boolean;
  readonly json: boolean;
  readonly allow: readonly Permission[];
  readonly expression: string | undefined;
  readonly help: boolean;
  readonly version: boolean;
}

const FLAGS = {
  device: { type: 'string', short: 'd' },
  eval: { type: 'string', short: 'e' },
  allow: { type: 'string', multiple: true },
  sim: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
} as const;

/** Takes mftsh's own flags, and leaves everything from the first other word on. */
export function parseOptions(args: string[]): { options: Omit<Options, 'json'>; rest: string[] } {
  const { tokens } = parseArgs({ args, options: FLAGS, strict: false, tokens: true });
  const end = tokens.find(({ kind }) => kind === 'positional')?.index ?? args.length;
  try {
    const { values } = parseArgs({ args: args.slice(0, end), options: FLAGS });
    const options = {
      device: values.device,
      sim: values.sim ?? false,
      allow: parsePermissions(values.allow ?? []),
      expression: values.eval,
      help: values.help ?? false,
      version: values.version ?? false,
    };
    return { options, rest: args.slice(end) };
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    throw usageError(messageOf(error).replaceAll('\n', ' '), { hint: 'See "mftsh --help".' });
  }
}

/** Removes `--json`, which every command takes wherever it stands. */
export function takeJsonFlag(args: readonly string[]): { json: boolean; args: string[] } {
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  const kept = args.filter((arg, index) => index > end || !/^--?json$/.test(arg));
  return { json: kept.length < args.length, args: kept };
}
