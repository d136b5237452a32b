// `.run` and `.save`, at the prompt and in piped input.
import { quote } from 'shell-quote';
import { usageError } from '../../plugins/contract/index.js';
import { runAtPrompt } from '../commands/run.js';
import type { Workspace } from '../eval/globals.js';
import type { Host } from '../host.js';
import { saveScript, toScript } from './transcript.js';

function save(
  { output, simulated }: Host,
  workspace: Workspace,
  [file, ...extra]: string[],
): number {
  if (file === undefined || extra.length > 0) throw usageError('.save takes one file name');
  const { worked } = workspace;
  const needsNode = worked.some(
    ({ input, shown }) =>
      shown && /\b(require|process|Buffer|import|set(Timeout|Interval))\b/.test(input),
  );
  const names = workspace.opened.map(({ spelling }) => spelling);
  const allowed = new Set(workspace.opened.flatMap(({ device }) => device.allow()));
  const commandLine = quote([
    ...['mftsh', 'run', ...(needsNode ? ['--trust'] : [])],
    ...(simulated ? ['--sim'] : []),
    ...[...new Set(names)].flatMap((name) => ['-d', name]),
    ...[...allowed].flatMap((permission) => ['--allow', permission]),
    file,
  ]).replaceAll('\\:', ':');
  saveScript(file, toScript(worked, commandLine));
  const commands = worked.filter(({ shown }) => shown === null).length;
  if (commands > 0) output.warning(`${commands} command line(s) are saved only as comments`);
  output.note(`Saved. Run it with: ${commandLine}`);
  return 0;
}

export async function runDotCommand(
  host: Host,
  workspace: Workspace,
  [name, ...words]: string[],
): Promise<number> {
  return name === '.run' ? runAtPrompt(host, workspace, words) : save(host, workspace, words);
}
