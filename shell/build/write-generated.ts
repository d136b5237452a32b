// A step of the build: the files that follow from the declarations.
import { mkdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { BUILT_IN_PLUGINS } from '../../plugins/built-in.js';
import * as contract from '../../plugins/contract/index.js';
import { Catalog } from '../../plugins/runtime/catalog.js';
import { packagePath } from '../../transports/core/package.js';
import { replaceFile } from '../../transports/file/replace-file.js';
import { globalTypes, libraryTypes } from '../commands/types.js';
import * as library from '../library.js';
import { manPage } from './man-page.js';

/** An ES module that offers a part of the core, and holds no copy of it. */
const facade = (part: string, members: object): string =>
  `import core from './mftsh.js';\n` +
  `export const { ${Object.keys(members).join(', ')} } = core.entry('${part}');`;

const catalog = new Catalog(BUILT_IN_PLUGINS);
const files = {
  'globals.d.ts': globalTypes(catalog),
  'library.d.mts': libraryTypes(catalog),
  'library.mjs': facade('library', library),
  'plugin.mjs': facade('contract', contract),
  'mftsh.1': manPage(catalog, readFileSync(packagePath('docs/shell.md'), 'utf8')),
  'types/package.json': '{ "type": "module" }',
};
for (const [name, text] of Object.entries(files)) {
  const path = packagePath(`dist/${name}`);
  mkdirSync(dirname(path), { recursive: true });
  replaceFile(path, `${text}\n`);
}
