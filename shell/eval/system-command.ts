// `!command`: on a terminal of its own at the prompt, so that editors and pagers work.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import type { Host } from '../host.js';
import { exitStatusFor } from '../signals.js';

export const systemShell = (): string => process.env.SHELL || '/bin/sh';

export function isOnPath(program: string): boolean {
  const folders = program.includes('/') ? [''] : (process.env.PATH ?? '').split(delimiter);
  return folders.some((folder) => existsSync(resolve(folder, program)));
}

async function runPlainly(args: string[]): Promise<number> {
  // Piped input is the rest of the user's lines, which the command must not swallow.
  const stdin = process.stdin.isTTY ? 'inherit' : 'ignore';
  const child = spawn(systemShell(), args, { stdio: [stdin, 'inherit', 'inherit'] });
  const [code, signal] = (await once(child, 'exit')) as [number | null, NodeJS.Signals];
  return code ?? exitStatusFor(signal);
}

async function runOnTerminal(pty: typeof import('node-pty'), args: string[]): Promise<number> {
  const { stdin, stdout } = process;
  const size = { cols: stdout.columns || 80, rows: stdout.rows || 24 };
  const child = pty.spawn(systemShell(), args, { ...size, encoding: null });
  const type = (keys: Buffer): void => child.write(keys);
  const resize = (): void => child.resize(stdout.columns, stdout.rows);
  child.onData((data) => stdout.write(data));
  stdin.setRawMode(true).on('data', type).resume();
  stdout.on('resize', resize);
  try {
    return await new Promise<number>((end) => {
      child.onExit(({ exitCode, signal }) => end(signal ? 128 + signal : exitCode));
    });
  } finally {
    stdout.off('resize', resize);
    stdin.off('data', type).pause().setRawMode(false);
  }
}

/** A bare `!` starts the shell itself. */
export async function runSystemCommand({ output }: Host, command: string): Promise<number> {
  const args = command.trim() === '' ? [] : ['-c', command];
  const onTerminal = process.stdin.isTTY && process.stdout.isTTY;
  const pty = onTerminal ? await import('node-pty').catch(() => undefined) : undefined;
  const status = await (pty ? runOnTerminal(pty, args) : runPlainly(args));
  if (status !== 0 && status !== exitStatusFor('SIGPIPE'))
    output.warning(`the command ended with status ${status}`);
  return status;
}
