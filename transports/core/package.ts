import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

let root: string | undefined;

/** A path inside the mftsh package, whether this code runs from source or from the bundle. */
export function packagePath(relative: string): string {
  if (root === undefined) {
    root = dirname(fileURLToPath(import.meta.url));
    while (root !== '/' && !existsSync(join(root, 'package.json'))) root = dirname(root);
  }
  return join(root, relative);
}

export function packageVersion(): string {
  const manifest = readFileSync(packagePath('package.json'), 'utf8');
  return (JSON.parse(manifest) as { version: string }).version;
}
