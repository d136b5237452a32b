// Filters and triggers: `/PATTERN/`, or a source compared with a number.
import { createRequire } from 'node:module';
import { MftshError, messageOf } from '../contract/index.js';
import type { Entry } from './entry.js';

export interface Condition {
  readonly text: string;
  /** The sampled source that it needs, if any. */
  readonly source: string | null;
  holds(entry: Entry): boolean;
}

const MAX_LENGTH = 1000;
const COMPARISONS: Partial<
  Record<string, (value: number | bigint, bound: number | bigint) => boolean>
> = {
  '>': (value, bound) => value > bound,
  '>=': (value, bound) => value >= bound,
  '<': (value, bound) => value < bound,
  '<=': (value, bound) => value <= bound,
  '==': (value, bound) => value >= bound && value <= bound,
  '!=': (value, bound) => value > bound || value < bound,
};

function refuse(text: string, problem: string): never {
  throw new MftshError('bad-argument', `"${text.slice(0, 80)}" ${problem}`, {
    hint: 'Write /PATTERN/, or a source and a test, as in "temperature > 80" or "0x1000.4:1 changes".',
  });
}

/** RE2 takes linear time, so no pattern, not even a script's, can stall a capture. */
function matcher(pattern: string, ignoresCase: boolean): (text: string) => boolean {
  if (pattern.length > MAX_LENGTH) refuse(pattern, `is over ${MAX_LENGTH} characters`);
  const words = pattern.split('|');
  if (!ignoresCase && !/[\\^$.*+?()[\]{}]/.test(pattern))
    return (text) => words.some((word) => text.includes(word));
  const { RE2JS } = createRequire(import.meta.url)('re2js') as typeof import('re2js');
  try {
    const compiled = RE2JS.compile(pattern, ignoresCase ? RE2JS.CASE_INSENSITIVE : 0);
    return (text) => compiled.test(text);
  } catch (error) {
    return refuse(pattern, `is no pattern: ${messageOf(error)}`);
  }
}

/** The slashes may be left out. A leading `!` keeps what does not match. */
export function parseFilter(text: string): (entry: Entry) => boolean {
  const [, not = '', slashed, flag, bare = ''] = /^(!?)(?:\/(.*)\/(i?)|(.*))$/s.exec(text) ?? [];
  const matches = matcher(slashed ?? bare, flag === 'i');
  return ({ message, source }) => (matches(message) || matches(source)) === (not === '');
}

export function parseCondition(text: string): Condition {
  if (text.length > MAX_LENGTH) refuse(text, `is over ${MAX_LENGTH} characters`);
  if (/^\/.*\/i?$/s.test(text)) return { text, source: null, holds: parseFilter(text) };
  const [, source, operator, number] =
    /^\s*(\S+?)(?:\s+changes|\s*([<>]=?|[=!]=)\s*(-?\d*\.?\d+|0x[\da-f]+))\s*$/i.exec(text) ?? [];
  if (source === undefined) return refuse(text, 'is no trigger');
  const compare = COMPARISONS[operator ?? ''];
  const bound = number === undefined || number.includes('.') ? Number(number) : BigInt(number);
  const seenOn = new Set<string | null>();
  return {
    text,
    source,
    holds({ kind, source: name, value, pciAddress }): boolean {
      if (kind !== 'sample' || name !== source || value === null) return false;
      if (compare) return compare(value, bound);
      // A card's first sample is no change.
      return seenOn.has(pciAddress) || !seenOn.add(pciAddress);
    },
  };
}
