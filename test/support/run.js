// Runs the built program as a user would.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { MFTSH, scratch } from './paths.js';

const bin = scratch();
symlinkSync(MFTSH, join(bin, 'mftsh'));

/** The test runner's loaders, and a bundle of certificates, would only slow Node's start. */
export function environment(extra = {}) {
  const PATH = `${bin}:${process.env.PATH}:/usr/sbin`;
  const all = { ...process.env, NODE_OPTIONS: '', NODE_EXTRA_CA_CERTS: '', PATH, ...extra };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
}

export function run(command, args, { env, ...options } = {}) {
  const { status, signal, stdout, stderr, error } = spawnSync(command, args, {
    encoding: 'utf8',
    input: '',
    maxBuffer: 1 << 29,
    timeout: 300_000,
    env: environment(env),
    ...options,
  });
  if (error && error.code !== 'EPIPE') throw error;
  return { status: status ?? signal, stdout, stderr };
}

export const mftsh = (args, options) => run(MFTSH, args, options);

export const jsonLines = (text) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** Starts the program, for a test that signals it. `shows` waits for output. */
export function start(args, { env, ...options } = {}) {
  const child = spawn(MFTSH, args, { env: environment(env), ...options });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (text) => (output[name] += text));
  const ended = once(child, 'close').then(([code, signal]) => ({
    status: code ?? signal,
    ...output,
  }));
  const shows = (pattern) =>
    until(
      () => pattern.test(output.stdout + output.stderr),
      () => `${pattern} in ${JSON.stringify(output)}`,
    );
  return { child, ended, shows };
}

export async function until(condition, describe) {
  const deadline = Date.now() + 60_000;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${describe()}`);
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
}
