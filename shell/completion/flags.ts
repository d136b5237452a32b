import type { Command } from '../../plugins/contract/index.js';

export const flagsIn = (usage: string): string[] =>
  usage.match(/(?<=^|[\s[|])--?[a-z][\w-]*/gim) ?? [];

export function flagsOf({ usage, moreFlags = [] }: Pick<Command, 'usage' | 'moreFlags'>): string[] {
  return [...new Set([...flagsIn(usage), ...moreFlags, '--help', '--json'])];
}
