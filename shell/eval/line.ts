// Decides what a piece of input is: a system command, a tool's command line, or JavaScript.
import { parse } from 'shell-quote';
import { usageError } from '../../plugins/contract/index.js';
import { runTool } from '../commands/tool.js';
import type { Host } from '../host.js';
import { compile } from './compile.js';
import { type Shown, evaluate } from './evaluate.js';
import { type Workspace, isShellFunction } from './globals.js';
import { mayHoldKey } from './secret-lines.js';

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
  // `top` is both a tool and a function.
  if (name === undefined || (Object.hasOwn(globalThis, name) && !isShellFunction(name)))
    return undefined;
  const args = (): string[] => splitWords(line).slice(1);
  if (name === 'doctor') {
    return async () => (await import('../commands/doctor.js')).runDoctor(host, args());
  }
  const command = host.session.catalog.command(name);
  return (
    command &&
    (() =>
      runTool(host, command, args(), {
        defaultDevice: workspace.toolDevice,
        allowOnDefault: workspace.current?.allow(),
      }))
  );
}

/** Throws IncompleteInput if more lines are needed. Nothing runs until the action is called. */
export function interpret(host: Host, workspace: Workspace, input: string): Action {
  const line = input.trim();
  if (/^\.(run|save)(\s|$)/.test(line)) {
    return async () =>
      (await import('../prompt/dot-commands.js')).runDotCommand(host, workspace, splitWords(line));
  }
  const keep = (shown: Shown | null): void => {
    if (!mayHoldKey(host.session.catalog, input)) workspace.worked.push({ input, shown });
  };
  // After -e, a leading ! is JavaScript's own.
  const command =
    line.startsWith('!') && host.options.expression === undefined
      ? async (): Promise<number> =>
          (await import('./system-command.js')).runSystemCommand(host, line.slice(1))
      : toolAction(host, workspace, line);
  if (command) return () => command().then((status) => (status === 0 && keep(null), status));
  const compiled = compile(input);
  return async () => (keep(await evaluate(host, compiled)), 0);
}
