// The types of numbers. Each also takes the text that a command line would.
// They are on the path of every register access, so they do without a schema.
import { isDword } from '../../transports/core/bits.js';
import type { Conversion } from './conversion.js';
import type { ValueType } from './parameters.js';
import { NUMBER_FORMS, SIZE_FORMS, TIME_FORMS, numberIn, sizeIn, timeIn } from './quantities.js';

export const NUMBER_OR_TEXT = 'number | string';
const LONGEST_TIMER_MS = 2 ** 31 - 1;

function textForm(read: (text: string) => number | undefined, advice: string): Conversion {
  return {
    convert: (given) => (typeof given === 'string' ? (read(given) ?? given) : given),
    advise: (given) => (typeof given === 'string' ? advice : undefined),
  };
}

function signedNumberIn(text: string): number | undefined {
  const magnitude = numberIn(text.replace(/^-/, ''));
  return magnitude && text.startsWith('-') ? -magnitude : magnitude;
}

const asNumber = textForm(signedNumberIn, NUMBER_FORMS);
const asSize = textForm((text) => signedNumberIn(text) ?? sizeIn(text), SIZE_FORMS);
const asTime = (unit: 's' | 'ms'): Conversion =>
  textForm((text) => timeIn(text, unit) ?? signedNumberIn(text), TIME_FORMS);

export function integer(least: number, most: number): ValueType<number> {
  return {
    typeText: 'number',
    expects: `an integer from ${least} to ${most}`,
    accepts: (value): value is number =>
      Number.isInteger(value) && (value as number) >= least && (value as number) <= most,
    ...asNumber,
  };
}

/** A count of bytes or of anything else that comes in thousands, or a place in a memory. */
export function size(least: number, most: number): ValueType<number> {
  return { ...integer(least, most), typeText: NUMBER_OR_TEXT, ...asSize };
}

export const address = {
  typeText: NUMBER_OR_TEXT,
  expects: 'an unsigned 32-bit multiple of 4',
  accepts: (value: unknown): value is number => isDword(value) && (value & 3) === 0,
  ...asNumber,
};

/** A value of 32 bits. It is not for an address or a count, where a negative is a mistake. */
export const dword = {
  typeText: NUMBER_OR_TEXT,
  expects: 'an integer from 0 to 0xffffffff',
  accepts: isDword,
  advise: asNumber.advise,
  convert(given: unknown): unknown {
    const value = asNumber.convert(given);
    // JavaScript's bit operators give signed results.
    return typeof value === 'number' && (value | 0) === value ? value >>> 0 : value;
  },
};

export const positiveNumber: ValueType<number> = {
  typeText: 'number',
  expects: 'a positive number',
  accepts: (value): value is number => typeof value === 'number' && value > 0 && value < Infinity,
  ...textForm(
    (text) => (/^[\d.]/.test(text) && !Number.isNaN(Number(text)) ? Number(text) : undefined),
    "As text, it is a plain number, such as '0.5' or '1e-6'.",
  ),
};

export const seconds: ValueType<number> = {
  ...positiveNumber,
  typeText: NUMBER_OR_TEXT,
  ...asTime('s'),
};

export const milliseconds: ValueType<number> = {
  typeText: NUMBER_OR_TEXT,
  expects: `a number from 0 to ${LONGEST_TIMER_MS}`,
  accepts: (value): value is number =>
    typeof value === 'number' && value >= 0 && value <= LONGEST_TIMER_MS,
  ...asTime('ms'),
};
