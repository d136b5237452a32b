// dist/mftsh.js. It is CommonJS, because Node's loader of ES modules costs more than a short command.
import { basename } from 'node:path';
import type * as Cli from '../cli.js';
import { cacheNameFor, readCache } from './code-cache.js';
import { Core } from './core.js';

// Node leaves argv[1] unresolved, so it holds the name of a link such as `mcra`.
const [, path = '', ...args] = process.argv;
const program = basename(path);
const line = program.startsWith('mftsh') ? args : [program, ...args];
const isProgram = require.main === module;

// A stack names lines of core.js only if the code comes from there.
const cached = process.env.MFTSH_DEBUG ? {} : readCache(isProgram ? cacheNameFor(line) : 'eval');
const core = new Core(cached);

// The library and outside plugins come here too, and so share every module with the program.
module.exports = core;

if (isProgram) {
  void (core.entry('cli') as typeof Cli).runCli(line).then((status) => process.exit(status));
}
