// Runs scripts that a test writes, each in a folder of its own.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from './paths.js';
import { mftsh } from './run.js';

/** `source` is the text of main.ts, or a set of files that has one. */
export function runScript(source, flags = ['--sim'], args = []) {
  const cwd = scratch(typeof source === 'string' ? { 'main.ts': source } : source);
  return { ...mftsh(['run', ...flags, 'main.ts', ...args], { cwd }), cwd };
}

/** A simulated card whose state outlives the process that used it. */
export function keptCard(model = 'cx5') {
  const folder = scratch();
  return {
    name: `sim:${model},state=${folder}`,
    state: () => JSON.parse(readFileSync(join(folder, 'card.json'), 'utf8')),
  };
}
