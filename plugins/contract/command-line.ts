// The vendor's flag style, which no common parser has: one dash or two, and own abbreviations.
import { usageError } from './plugin.js';

/** For each flag, its spellings without dashes, separated by `|`. A final `=` takes a value. */
export type FlagSpecs = Readonly<Record<string, string>>;

export type Flags<Specs extends FlagSpecs> = {
  [Name in keyof Specs]?: Specs[Name] extends `${string}=` ? string : true;
};

export function parseCommandLine<const Specs extends FlagSpecs>(
  args: readonly string[],
  specs: Specs,
): { flags: Flags<Specs>; operands: string[] } {
  const flags: Record<string, string | true> = {};
  const operands: string[] = [];
  const queue = [...args];
  for (let arg = queue.shift(); arg !== undefined; arg = queue.shift()) {
    const [, spelling, attached] = /^--?([a-z][^=]*)(?:=(.*))?$/is.exec(arg) ?? [];
    if (spelling === undefined) {
      operands.push(...(arg === '--' ? queue.splice(0) : [arg]));
      continue;
    }
    const [name, spec] =
      Object.entries(specs).find(([, each]) =>
        each.replace(/=$/, '').split('|').includes(spelling.toLowerCase()),
      ) ?? [];
    if (name === undefined || spec === undefined) throw usageError(`Unknown flag: ${arg}`);
    if (name in flags) throw usageError(`${arg} is given twice`);
    const takesValue = spec.endsWith('=');
    if (!takesValue && attached !== undefined) throw usageError(`-${spelling} takes no value`);
    const value = takesValue ? (attached ?? queue.shift()) : true;
    if (value === undefined) throw usageError(`${arg} needs a value`);
    flags[name] = value;
  }
  return { flags: flags as Flags<Specs>, operands };
}

/** A number as C's strtoul reads it: hex after 0x, octal after 0, otherwise decimal. */
export function parseNumber(text: string, what: string): number {
  if (!/^(0x[0-9a-f]+|0[0-7]*|[1-9]\d*)$/i.test(text)) throw usageError(`Bad ${what}: ${text}`);
  const value = /^0\d/.test(text) ? parseInt(text, 8) : Number(text);
  if (value > 0xffffffff) throw usageError(`Bad ${what}: ${text} is wider than 32 bits`);
  return value;
}

export function refuseExtra(operands: readonly string[]): void {
  if (operands.length > 0) throw usageError(`Extra argument given: ${operands.join(' ')}`);
}

/** A flag with no effect is refused by name, never ignored. */
export function refuseI2cAddress(address: string | undefined): void {
  if (address === undefined) return;
  throw usageError(`An I2C address (${address}) was given, but CR space is not reached over I2C`);
}
