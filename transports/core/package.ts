import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The build defines it in each bundle. */
declare const BUNDLE_FOLDER: string | undefined;

/** A path inside the mftsh package, whether this code runs from source or from the bundle. */
export function packagePath(relative: string): string {
  if (typeof BUNDLE_FOLDER === 'string') return join(BUNDLE_FOLDER, '..', relative);
  return join(fileURLToPath(import.meta.url), '../../..', relative);
}

export function packageVersion(): string {
  const manifest = readFileSync(packagePath('package.json'), 'utf8');
  return (JSON.parse(manifest) as { version: string }).version;
}
