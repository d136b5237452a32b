// Completes a file's name, inside quotes or as a word of a tool's line.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { safeLine } from '../../transports/core/safe-text.js';
import { expandHome } from '../../transports/core/user-folders.js';

export type Completions = [candidates: string[], typed: string];

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

/** `typed` is as it stands in the line, after `quote`, which is empty for a bare word. */
export function fileNames(typed: string, quote: string, inJavaScript: boolean): Completions {
  if (typed === '~') return [['~/'], typed];
  const escapes = inJavaScript ? `\\${quote}` : { "'": '', '"': '\\"$`' }[quote];
  const escaped = (name: string): string =>
    name.replace(/[^\w.,:@=+%\u0080-\uffff-]/g, (each) =>
      (escapes?.includes(each) ?? true) ? `\\${each}` : each,
    );
  const cut = typed.lastIndexOf('/') + 1;
  const written = typed.slice(0, cut);
  const folder = expandHome(escapes === '' ? written : written.replace(/\\(.)/g, '$1')) || '.';
  const stem = typed.slice(cut);
  const names = isFolder(folder) ? readdirSync(folder) : [];
  const fitting = names.filter(
    (name) =>
      escaped(name).startsWith(stem) &&
      (stem !== '' || !name.startsWith('.')) &&
      safeLine(name) === name &&
      !(escapes === '' && name.includes(quote)),
  );
  return [
    fitting.map((name) => escaped(name) + (isFolder(join(folder, name)) ? '/' : quote)),
    stem,
  ];
}
