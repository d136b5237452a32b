// A next step for the slips that JavaScript's own errors explain badly.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { Catalog } from '../../plugins/runtime/catalog.js';

const MEMBERS_OF_EVERY_DEVICE = ['name', 'info', 'allow', 'close'];

function onMisspeltMember({ objects }: Catalog, line: string): string | undefined {
  for (const [, object = '', member] of line.matchAll(/(?<![\w.])dev\.(\w+)(?:\.(\w+))?/g)) {
    if (MEMBERS_OF_EVERY_DEVICE.includes(object)) continue;
    const operations = objects.get(object)?.operations;
    if (!operations) return `dev has no ${object}. It has ${[...objects.keys()].join(', ')}.`;
    if (member !== undefined && !(member in operations))
      return `dev.${object} has ${Object.keys(operations).join(', ')}.`;
  }
  return undefined;
}

function onSystemCommand(line: string): string | undefined {
  const word = /^([a-z][\w-]+)(?:$|\s+[^\s=(])/.exec(line)?.[1];
  if (word === undefined || word in globalThis) return undefined;
  const folders = (process.env.PATH ?? '').split(delimiter);
  const exists = folders.some((folder) => existsSync(join(folder, word)));
  return exists ? `For a system command, start the line with "!", as in !${word}.` : undefined;
}

export function adviceOn(catalog: Catalog, input: string, error: unknown): string | undefined {
  if (error instanceof TypeError) return onMisspeltMember(catalog, input);
  const isMisread = error instanceof ReferenceError || error instanceof SyntaxError;
  return isMisread ? onSystemCommand(input.trim()) : undefined;
}

/** `help flint`, `exit` and `quit`, as other shells take them. */
export function asJavaScript(input: string): string {
  const line = input.trim();
  if (line === 'exit' || (line === 'quit' && !('quit' in globalThis))) return 'exit()';
  const topic = /^help +([\w.]+)$/.exec(line)?.[1];
  return topic === undefined ? input : `help('${topic}')`;
}
