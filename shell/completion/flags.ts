import type { Command } from '../../plugins/contract/index.js';

export const flagsIn = (usage: string): string[] =>
  usage.match(/(?<=^|[\s[|])--?[a-z][\w-]*/gim) ?? [];

export function flagsOf({ usage, moreFlags = [] }: Pick<Command, 'usage' | 'moreFlags'>): string[] {
  return [...new Set([...flagsIn(usage), ...moreFlags, '--help', '--json'])];
}

/** What a usage text shows after `flag`, such as `FILE`. */
export function valueAfter(flag: string, usage: string): string | undefined {
  const words = usage.split(/[ [\]]|\n/);
  const values = words.filter(
    (_, index) => index > 0 && words[index - 1]?.replace(/,$/, '') === flag,
  );
  return flag.startsWith('-')
    ? values.find((word) => /^[A-Z]{2}|^N$|\w\|\w/.test(word))
    : undefined;
}
