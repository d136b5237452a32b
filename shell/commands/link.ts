import { existsSync, lstatSync, mkdirSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { MftshError, usageError } from '../../plugins/contract/index.js';
import type { Catalog } from '../../plugins/runtime/catalog.js';
import { packagePath } from '../../transports/core/package.js';
import { cannotWrite } from '../../transports/core/write-all.js';
import type { Output } from '../render/output.js';

function makeLinks(folder: string, links: readonly string[], program: string): void {
  const made: string[] = [];
  try {
    mkdirSync(folder, { recursive: true });
    for (const link of links) {
      symlinkSync(program, link);
      made.push(link);
    }
  } catch (cause) {
    for (const link of made) rmSync(link);
    throw cannotWrite(folder, cause, 'No link was made.');
  }
}

/** Makes every link or none, and never replaces a file: it may be the vendor's own tool. */
export function runLink({ commands }: Catalog, args: readonly string[], output: Output): number {
  const [folder, ...extra] = args;
  if (folder === undefined || folder.startsWith('-') || extra.length > 0) {
    throw usageError('link takes one folder, and makes a link for each tool in it');
  }
  const program = realpathSync(packagePath('dist/mftsh.js'));
  const links = commands.map(({ name }) => join(folder, name));
  const missing = links.filter((link) => !existsSync(link) || realpathSync(link) !== program);
  const taken = missing.filter((link) => lstatSync(link, { throwIfNoEntry: false }));
  if (taken.length > 0) {
    throw new MftshError('bad-file', `no link was made, because of ${taken.join(', ')}`, {
      hint: 'Choose another folder, or remove those first.',
    });
  }
  makeLinks(folder, missing, program);
  output.result(output.json ? links : links.join('\n'));
  return 0;
}
