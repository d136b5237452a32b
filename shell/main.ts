#!/usr/bin/env node
import { basename } from 'node:path';
import { runCli } from './cli.js';

// Node queues what a full pipe will not take, without limit, and drops that queue at exit.
for (const stream of [process.stdout, process.stderr]) {
  (stream as { _handle?: { setBlocking?(on: boolean): void } })._handle?.setBlocking?.(true);
}

// Node leaves argv[1] unresolved, so it holds the name of a link such as `mcra`.
const [, program = '', ...args] = process.argv;
process.exit(await runCli(basename(program), args));
