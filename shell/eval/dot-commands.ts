// `.load`, `.run`, `.save` and `.exit`, at the prompt and in piped input.
import { quote } from 'shell-quote';
import { usageError } from '../../plugins/contract/index.js';
import { NewFile } from '../../transports/file/new-file.js';
import { runAtPrompt } from '../commands/run.js';
import { checkExitStatus } from './workspace.js';
import type { Interpreter } from './interpreter.js';
import { loadFile } from './load.js';
import { flagsNeededBy } from './script-needs.js';
import { scriptBody } from './transcript.js';

function save({ host, workspace, worked }: Interpreter, file: string): number {
  const { output, simulated } = host;
  const body = scriptBody(worked, file);
  // A script's `dev` is the first that its command line names.
  const rank = (device: unknown): number => (device === workspace.firstDevice ? 0 : 1);
  const opened = workspace.opened.toSorted((a, b) => rank(a.device) - rank(b.device));
  const names = opened.map(({ spelling }) => spelling);
  const allowed = new Set(workspace.opened.flatMap(({ device }) => device.allow()));
  const commandLine = quote([
    ...['mftsh', 'run', ...flagsNeededBy(body, host.session.catalog)],
    ...(simulated ? ['--sim'] : []),
    ...[...new Set(names)].flatMap((name) => ['-d', name]),
    ...[...allowed].flatMap((permission) => ['--allow', permission]),
    file,
  ]).replaceAll('\\:', ':');
  const comment = `// ${commandLine.replace(/[\n\r\u2028\u2029]/g, ' ')}`;
  NewFile.withHead(file, ['#!/usr/bin/env -S mftsh run', comment, body].join('\n'), 0o777).finish();
  const commands = worked.filter((each) => 'command' in each).length;
  if (commands > 0) output.warning(`${commands} command line(s) are saved only as comments`);
  output.note(`Saved. Run it with: ${commandLine}`);
  return 0;
}

export async function runDotCommand(
  interpreter: Interpreter,
  name: string,
  words: string[],
): Promise<number> {
  const [file, ...extra] = words;
  if (name === '.run') return runAtPrompt(interpreter.host, interpreter.workspace, words);
  if (name === '.exit') process.exit(checkExitStatus(Number(file ?? 0)));
  if (name !== '.load' && name !== '.save') throw usageError(`${name} must be typed by itself`);
  if (file === undefined || extra.length > 0)
    throw usageError(`${name} takes one file name`, {
      hint: file && 'Quote a name that has spaces.',
    });
  return name === '.load' ? loadFile(interpreter, file) : save(interpreter, file);
}
