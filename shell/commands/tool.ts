// Runs a plugin's command, from the command line or the prompt.
import { type Command, type Device, MftshError, hasCode } from '../../plugins/contract/index.js';
import { packageVersion } from '../../transports/core/package.js';
import type { Host } from '../host.js';
import { takeAllowFlags, takeJsonFlag } from '../options.js';
import { ReaderGone } from '../redirect/outlet.js';
import { exitStatusFor } from '../signals.js';
import { type Standing, commandHost } from './command-host.js';

export function commandHelp({ name, summary, usage }: Command): string {
  return `${summary}\n\n  ${name} ${usage}`;
}

async function execute(
  host: Host,
  command: Command,
  { json, args }: { json: boolean; args: string[] },
  standing: Standing,
): Promise<void> {
  const { output } = host;
  if (args.some((arg) => /^--?(h|help)$/.test(arg))) {
    output.prose(commandHelp(command));
    return;
  }
  if (
    args.length === 1 &&
    (command.takesV ? /^--?version$/ : /^--?(v|version)$/).test(args[0] ?? '')
  ) {
    output.line(`${command.name}, mftsh ${packageVersion()}`);
    return;
  }
  const opened: Device[] = [];
  try {
    const { allow, rest } = takeAllowFlags(args);
    await host.run(() =>
      command.run(rest, commandHost(host, { ...standing, json, allow }, opened)),
    );
  } finally {
    output.flush();
    output.hideProgress(false);
    for (const device of opened) device.close();
  }
}

function pointingToHelp(error: unknown, { name }: Command): unknown {
  if (!hasCode(error, 'usage') || !(error.hint ?? '?').endsWith('?')) return error;
  const hint = [error.hint ?? [], `See "${name} -h".`].flat().join(' ');
  return new MftshError('usage', error.message, { hint });
}

/** Reports any failure as the vendor's tool would, and returns its exit status. */
export async function runTool(
  host: Host,
  command: Command,
  words: readonly string[],
  standing: Standing,
): Promise<number> {
  const taken = takeJsonFlag(words);
  const json = taken.json || host.output.json;
  try {
    await execute(host, command, { json, args: taken.args }, standing);
    return 0;
  } catch (error) {
    if (error instanceof ReaderGone) return exitStatusFor('SIGPIPE');
    const code = error instanceof MftshError ? error.code : undefined;
    host.output.failure(pointingToHelp(error, command), '-E- ', json);
    if (code === 'interrupted') return exitStatusFor('SIGINT');
    return (code && command.exitCodes?.[code]) ?? 1;
  }
}
