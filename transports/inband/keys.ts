// A node's M_Key and VS_Key, from the subnet manager's files. No message ever quotes a key.
// Source: mstflint mtcr_ul/mtcr_ib_ofed.c.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { MftshError } from '../core/errors.js';
import { readUserText } from '../file/read-file.js';
import type { Route } from './names.js';

export interface Key {
  readonly value: bigint;
  /** Where it came from, for messages. Null if none was found. */
  readonly source: string | null;
}

export interface Keys {
  readonly mKey: Key;
  readonly vsKey: Key;
}

const KINDS = {
  mKey: { variable: 'MFTSH_IB_MKEY', setting: 'mkey_enable', file: 'guid2mkey' },
  vsKey: { variable: 'MTCR_IB_VKEY', setting: 'vskey_enable', file: 'guid2vskey' },
};
const NO_KEY: Key = { value: 0n, source: null };
const MAX_FILE_BYTES = 16 << 20;

function parse64(text: string): bigint | undefined {
  const value = /^(0x[\da-f]{1,16}|0|[1-9]\d{0,19})$/i.test(text) ? BigInt(text) : undefined;
  return value !== undefined && value >> 64n === 0n ? value : undefined;
}

/** A # inside the quotes of a value starts no comment. */
const uncommented = (line: string): string =>
  /^(?:[^#=]*=\s*(["']).*?\1)?[^#]*/.exec(line)?.[0] ?? '';

/** The lines that say something, each with its number. */
function linesOf(path: string, what: string): [number, string][] {
  return readUserText(path, what, MAX_FILE_BYTES)
    .split('\n')
    .map((line, index): [number, string] => [index + 1, uncommented(line).trim()])
    .filter(([, line]) => line !== '');
}

function readConfiguration(): { enables(setting: string): boolean; folder: string } {
  const chosen = process.env.MFTSH_MFT_CONF;
  const path = chosen || '/etc/mft/mft.conf';
  const lines = chosen || existsSync(path) ? linesOf(path, "MFT's settings") : [];
  const settings = new Map(
    lines.map(([, line]) => {
      const [name = '', ...rest] = line.split('=');
      const value = rest.join('=').trim();
      return [name.trim().toLowerCase(), value.replace(/^(["'])(.*)\1$/s, '$2')];
    }),
  );
  return {
    enables(setting): boolean {
      const value = settings.get(setting) || 'no';
      if (/^(yes|no)$/i.test(value)) return value.toLowerCase() === 'yes';
      throw new MftshError('bad-file', `${path}: ${setting} must be yes or no, not "${value}"`);
    },
    folder: settings.get('sm_config_dir') || '/var/cache/opensm',
  };
}

function readTable(path: string, columns: number): bigint[][] {
  return linesOf(path, "the subnet manager's file").map(([number, line]) => {
    const row = line.split(/\s+/, columns).flatMap((cell) => parse64(cell) ?? []);
    if (row.length === columns) return row;
    throw new MftshError('bad-file', `${path}, line ${number}: expected ${columns} numbers`);
  });
}

function lookUp(folder: string, file: string, lid: number): Key {
  const [guid] =
    readTable(join(folder, 'guid2lid'), 3).find(
      ([, lowest = 0n, highest = 0n]) => lowest <= lid && lid <= highest,
    ) ?? [];
  const source = join(folder, file);
  const [, value] = readTable(source, 2).find(([owner]) => owner === guid) ?? [];
  return value === undefined ? NO_KEY : { value, source };
}

export function keysFor(route: Route): Keys {
  const configuration = readConfiguration();
  function find({ variable, setting, file }: (typeof KINDS)['mKey']): Key {
    const given = process.env[variable]?.trim();
    if (given) {
      const value = parse64(given);
      if (value !== undefined) return { value, source: variable };
      throw new MftshError('bad-argument', `${variable} is not a 64-bit number`);
    }
    const isListed = route.kind === 'lid' && configuration.enables(setting);
    return isListed ? lookUp(configuration.folder, file, route.lid) : NO_KEY;
  }
  return { mKey: find(KINDS.mKey), vsKey: find(KINDS.vsKey) };
}

export function describeKeys({ mKey, vsKey }: Keys): string {
  const describe = (name: string, { source }: Key): string =>
    source === null ? `no ${name}` : `the ${name} from ${source}`;
  return `${describe('M_Key', mKey)} and ${describe('VS_Key', vsKey)}`;
}
