// Decides what a piece of input is: a system command, a tool's command line, or JavaScript.
import { parse } from 'shell-quote';
import { usageError } from '../../plugins/contract/index.js';
import { runTool } from '../commands/tool.js';
import type { Host } from '../host.js';
import { compile } from './compile.js';
import { evaluate } from './evaluate.js';
import type { Workspace } from './globals.js';

/** Runs the input, reports any failure, and returns an exit status. */
export type Action = () => Promise<number>;

function splitWords(line: string): string[] {
  return parse(line, process.env).flatMap((word) => {
    if (typeof word === 'string') return word;
    if ('pattern' in word) return word.pattern;
    if ('comment' in word) return [];
    throw usageError(`"${word.op}" is for a system shell`, {
      hint: 'Start the line with "!mftsh".',
    });
  });
}

function toolAction(host: Host, workspace: Workspace, line: string): Action | undefined {
  const name = /^(\w+)(?:$|\s+(?![=(]))/.exec(line)?.[1];
  if (name === undefined || Object.hasOwn(globalThis, name)) return undefined;
  const args = (): string[] => splitWords(line).slice(1);
  if (name === 'doctor') {
    return async () => (await import('../commands/doctor.js')).runDoctor(host, args());
  }
  const command = host.session.catalog.command(name);
  return command && (() => runTool(host, command, args(), workspace.toolDevice));
}

/** Throws IncompleteInput if more lines are needed. Nothing runs until the action is called. */
export function interpret(host: Host, workspace: Workspace, input: string): Action {
  const line = input.trim();
  // After -e, a leading ! is JavaScript's own.
  if (line.startsWith('!') && host.options.expression === undefined) {
    return async () => (await import('./system-command.js')).runSystemCommand(host, line.slice(1));
  }
  const tool = toolAction(host, workspace, line);
  if (tool) return tool;
  const compiled = compile(input);
  return async () => (await evaluate(host, compiled), 0);
}
