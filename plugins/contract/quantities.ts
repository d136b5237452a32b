// Numbers, sizes and times as text. Commands, config files and calls all read them here.

export const NUMBER_FORMS = "As text, a number is decimal or hex, such as '16' or '0x10'.";
export const SIZE_FORMS =
  "As text, a size is a number, or ends in K, M or G, such as '0x400', '1k' or '4KiB'.";
export const TIME_FORMS =
  "As text, a time is a number, or ends in us, ms, s, min or h, such as '10ms' or '2s'.";

/** As C's strtoul reads it: hex after 0x, octal after 0, otherwise decimal. */
export function numberIn(text: string): number | undefined {
  if (!/^(0x[0-9a-f]+|0[0-7]*|[1-9]\d*)$/i.test(text)) return undefined;
  return /^0\d/.test(text) ? parseInt(text, 8) : Number(text);
}

/** As `512`, `1k`, `4KiB` or `1.5M`. Each unit is 1,024 of the last. */
export function sizeIn(text: string): number | undefined {
  const [, number, unit] = /^(\d+(?:\.\d+)?)(?: ?([KMG])(?:i?B)?)?$/i.exec(text) ?? [];
  const size = Number(number) * 1024 ** (unit ? 'KMG'.indexOf(unit.toUpperCase()) + 1 : 0);
  return Number.isInteger(size) ? size : undefined;
}

const MICROSECONDS: Partial<Record<string, number>> = {
  us: 1,
  µs: 1,
  ms: 1e3,
  s: 1e6,
  min: 60e6,
  h: 3600e6,
};

/** As `10us`, `2 ms`, `5min` or `0.5`. A bare number, and the result, are in `unit`. */
export function timeIn(text: string, unit: 's' | 'ms' = 's'): number | undefined {
  const [, number, given] = /^([\d.]+(?:e-?\d+)?)\s*([a-zµ]+)?$/i.exec(text.trim()) ?? [];
  const time =
    given === undefined
      ? Number(number)
      : (Number(number) * (MICROSECONDS[given] ?? NaN)) / (MICROSECONDS[unit] ?? NaN);
  return Number.isFinite(time) ? time : undefined;
}
