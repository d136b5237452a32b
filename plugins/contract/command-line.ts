// The vendor's flag style, which no common parser has: one dash or two, and own abbreviations.
import type { MftshError } from '../../transports/core/errors.js';
import { I2C_ADDRESSES } from '../../transports/core/i2c-bus.js';
import { withNearest } from '../../transports/core/nearest.js';
import { type CommandHost, usageError } from './plugin.js';
import { SIZE_FORMS, TIME_FORMS, numberIn, sizeIn, timeIn } from './quantities.js';

/**
 * For each flag, its spellings without dashes, separated by `|`. A final `=` takes a value, and
 * `=*` takes one each time that the flag is given.
 */
export type FlagSpecs = Readonly<Record<string, string>>;

export type Flags<Specs extends FlagSpecs> = {
  [Name in keyof Specs]?: Specs[Name] extends `${string}=`
    ? string
    : Specs[Name] extends `${string}=*`
      ? string[]
      : true;
};

/** The shell takes these off every tool's line. */
const SHELL_FLAGS = ['json', 'allow', 'help'];

const spellingsOf = (spec: string): string[] => spec.replace(/=\*?$/, '').split('|');

function unknownFlag(arg: string, spelling: string, specs: FlagSpecs): MftshError {
  const dashes = arg.startsWith('--') ? '--' : '-';
  const known = [
    ...Object.values(specs)
      .flatMap(spellingsOf)
      .map((each) => dashes + each),
    ...SHELL_FLAGS.map((each) => `--${each}`),
  ];
  return usageError(`Unknown flag: ${arg}`, { hint: withNearest(dashes + spelling, known) });
}

export function parseCommandLine<const Specs extends FlagSpecs>(
  args: readonly string[],
  specs: Specs,
): { flags: Flags<Specs>; operands: string[] } {
  const flags: Record<string, string | string[] | true> = {};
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
        spellingsOf(each).includes(spelling.toLowerCase()),
      ) ?? [];
    if (name === undefined || spec === undefined) throw unknownFlag(arg, spelling, specs);
    const repeats = spec.endsWith('=*');
    if (name in flags && !repeats) throw usageError(`${arg} is given twice`);
    const takesValue = repeats || spec.endsWith('=');
    if (!takesValue && attached !== undefined) throw usageError(`-${spelling} takes no value`);
    const value = takesValue ? (attached ?? queue.shift()) : true;
    if (value === undefined) throw usageError(`${arg} needs a value`);
    flags[name] = repeats ? [flags[name] ?? [], value].flat().map(String) : value;
  }
  return { flags: flags as Flags<Specs>, operands };
}

/** A number as C's strtoul reads it: hex after 0x, octal after 0, otherwise decimal. */
export function parseNumber(text: string, what: string): number {
  const value = numberIn(text);
  if (value === undefined) throw usageError(`Bad ${what}: ${text}`);
  if (value > 0xffffffff) throw usageError(`Bad ${what}: ${text} is wider than 32 bits`);
  return value;
}

export function optionalNumber(text: string | undefined, what: string): number | undefined {
  return text === undefined ? undefined : parseNumber(text, what);
}

export function optionalDecimal(text: string | undefined, what: string): number | undefined {
  if (text === undefined) return undefined;
  if (/^(\d+\.?\d*|\.\d+)(e-?\d+)?$/i.test(text)) return Number(text);
  throw usageError(`Bad ${what}: ${text}`);
}

/** In seconds, which is also the unit of a bare number. */
export function optionalTime(text: string | undefined, what: string): number | undefined {
  if (text === undefined) return undefined;
  const seconds = timeIn(text);
  if (seconds === undefined) throw usageError(`Bad ${what}: ${text}`, { hint: TIME_FORMS });
  return seconds;
}

export function optionalSize(text: string | undefined, what: string): number | undefined {
  if (text === undefined) return undefined;
  const size = sizeIn(text) ?? numberIn(text);
  if (size === undefined) throw usageError(`Bad ${what}: ${text}`, { hint: SIZE_FORMS });
  return size;
}

export function parseChoice<Choice extends string>(
  text: string,
  what: string,
  choices: readonly Choice[],
): Choice {
  const choice = choices.find((each) => each.toLowerCase() === text.toLowerCase());
  if (choice !== undefined) return choice;
  throw usageError(`Bad ${what}: ${text}`, {
    hint: withNearest(text, choices, `Choose from: ${choices.join(', ')}.`),
  });
}

export function deviceName(given: string | undefined, host: CommandHost): string {
  const name = given ?? host.defaultDevice;
  if (name === undefined) throw usageError('Missing device: give it with -d');
  return name;
}

/** `reason` completes "--flag ...". */
export function refuseFlags(
  flags: Record<string, unknown>,
  names: readonly string[],
  reason: string,
): void {
  const given = names.find((name) => flags[name] !== undefined);
  if (given !== undefined) throw usageError(`--${given} ${reason}`);
}

export function refuseExtra(operands: readonly string[]): void {
  if (operands.length > 0) throw usageError(`Extra argument given: ${operands.join(' ')}`);
}

/** A bus with no option yet, here or at the end of an ssh name. */
const I2C_BUS_NAME = /^([^,]*\/)?(i2c|mtusb)-\d+$/;

/** The name of the chip at `address` on the bus `name`, for flags such as `--i2c_secondary`. */
export function withI2cAddress(name: string, address: string | undefined): string {
  if (address === undefined) return name;
  const number = parseNumber(address, 'I2C address');
  if (number < I2C_ADDRESSES.first || number > I2C_ADDRESSES.last) {
    throw usageError(`Bad I2C address: ${address} is not from 0x08 to 0x77`);
  }
  if (I2C_BUS_NAME.test(name)) return `${name},chip=0x${number.toString(16)}`;
  throw usageError(`An I2C address (${address}) was given, but ${name} is no plain I2C bus`);
}

/** For a tool that needs only the bus: opening this name does not look for a chip. */
export function bareBusName(name: string): string {
  return I2C_BUS_NAME.test(name) ? `${name},chip=none` : name;
}
