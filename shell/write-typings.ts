// A step of the build.
import { writeFileSync } from 'node:fs';
import { BUILT_IN_PLUGINS } from '../plugins/built-in.js';
import { Catalog } from '../plugins/runtime/catalog.js';
import { packagePath } from '../transports/core/package.js';
import { globalTypes, libraryTypes } from './commands/types.js';

const catalog = new Catalog(BUILT_IN_PLUGINS);
writeFileSync(packagePath('dist/globals.d.ts'), `${globalTypes(catalog)}\n`);
writeFileSync(packagePath('dist/library.d.ts'), `${libraryTypes(catalog)}\n`);
