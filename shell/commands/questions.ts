// Asks the user on a command's behalf.
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { safeLines } from '../../transports/core/safe-text.js';
import type { Host } from '../host.js';
import { isDiverted, writeTo } from '../render/streams.js';

/** Lines that came in one read with an earlier answer, as piped answers do. */
const typedAhead: string[] = [];

/** With `editing`, readline takes the terminal. It echoes only if there is a prompt. */
async function readAnswer(host: Host, editing?: { prompt?: string }): Promise<string> {
  const signal = host.session.hooks.currentScope()?.signal;
  if (typedAhead.length === 0 && !process.stdin.readableEnded) {
    const lines = createInterface({
      input: process.stdin,
      terminal: editing !== undefined,
      ...(editing?.prompt !== undefined && { output: process.stderr, prompt: editing.prompt }),
      ...(signal && { signal }),
    });
    lines.on('line', (line) => {
      typedAhead.push(line);
      queueMicrotask(() => lines.close());
    });
    // readline's own answer to Ctrl-Z leaves the input paused for good.
    lines.on('SIGINT', () => host.cancel()).on('SIGTSTP', () => undefined);
    if (editing?.prompt !== undefined) lines.prompt();
    await once(lines, 'close');
    if (editing?.prompt !== undefined && typedAhead.at(0) === undefined) writeTo('stderr', '\n');
  }
  if (process.stdin.isTTY) typedAhead.splice(1);
  return typedAhead.shift() ?? '';
}

export async function askSecret(host: Host, question: string): Promise<string> {
  if (host.readsPipedLines) return '';
  host.output.flush();
  writeTo('stderr', safeLines(question));
  const answer = await readAnswer(host, process.stdin.isTTY ? {} : undefined);
  writeTo('stderr', '\n');
  return answer;
}

export async function confirm(host: Host, question: string, json: boolean): Promise<boolean> {
  // Piped input is the rest of the user's lines, and holds no answer.
  if (host.readsPipedLines) return false;
  host.output.flush();
  const text = safeLines(question);
  // In the terminal's normal mode, Ctrl-D would end the prompt's own input too.
  const cut = host.interactive ? text.lastIndexOf('\n') + 1 : text.length;
  // In a file or a pipe, nobody would see it.
  writeTo(json || isDiverted() ? 'stderr' : 'stdout', text.slice(0, cut));
  const answer = await readAnswer(host, host.interactive ? { prompt: text.slice(cut) } : undefined);
  return /^y(es)?$/i.test(answer.trim());
}
