// The shell without a person: one expression after -e, or lines on standard input.
import type { Host } from '../host.js';
import { exitStatusFor } from '../signals.js';
import { IncompleteInput } from './compile.js';
import { Workspace } from './globals.js';
import { type Action, interpret } from './line.js';
import { linesOf } from './piped-lines.js';

/** Stops at the first failure: later lines may be writes that count on the earlier ones. */
async function runPipedLines(host: Host, workspace: Workspace): Promise<number> {
  host.readsPipedLines = true;
  let pending = '';
  let lineNumber = 0;
  try {
    for await (const line of linesOf(process.stdin)) {
      lineNumber++;
      if (pending === '' && /^\s*(#|$)/.test(line)) continue;
      if (pending === '' && line.trim() === '.exit') return 0;
      let action: Action;
      try {
        action = interpret(host, workspace, (pending += `${line}\n`));
      } catch (error) {
        if (error instanceof IncompleteInput) continue;
        throw error;
      }
      pending = '';
      const status = await action();
      if (status !== 0) return status;
    }
    return pending === '' ? 0 : await interpret(host, workspace, pending)();
  } catch (error) {
    return host.output.failure(error, `mftsh: line ${lineNumber}: `);
  }
}

export function runBatchMode(host: Host): Promise<number> {
  const { expression, device } = host.options;
  const workspace = new Workspace(host);
  process.on('SIGINT', () => host.isIdle && process.exit(exitStatusFor('SIGINT')));
  process.on('uncaughtException', (error) => process.exit(host.output.failure(error)));
  process.on('beforeExit', () => {
    host.output.warning('the code awaits something that can never happen');
    process.exit(1);
  });
  // A wrong name is refused even if the code never uses it.
  if (device !== undefined) host.session.locate(device);
  return expression === undefined
    ? runPipedLines(host, workspace)
    : interpret(host, workspace, expression)();
}
