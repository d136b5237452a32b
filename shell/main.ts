#!/usr/bin/env node
import { basename } from 'node:path';
import { runCli } from './cli.js';

// Node leaves argv[1] unresolved, so it holds the name of a link such as `mcra`.
const [, program = '', ...args] = process.argv;
process.exit(await runCli(basename(program), args));
