// `mftsh run`, and `.run` at the prompt.
import { readFileSync, statSync } from 'node:fs';
import { MftshError, usageError, withNearest } from '../../plugins/contract/index.js';
import type { Catalog } from '../../plugins/runtime/catalog.js';
import type { Session } from '../../plugins/runtime/session.js';
import { listFolder } from '../../transports/core/host-paths.js';
import { packagePath } from '../../transports/core/package.js';
import type { Workspace } from '../eval/workspace.js';
import { Host } from '../host.js';
import { type Options, type ScriptOptions, parseOptions } from '../options.js';
import type { Output } from '../render/output.js';
import { columns } from '../render/table.js';
import { joinSupervisor, supervise } from '../script/supervisor.js';

export const USAGE = `Runs JavaScript or TypeScript in a sandbox, with the objects of the prompt.

  run [OPTIONS] FILE [ARGS]

  -d DEVICE          a device that it may open; repeat it for more. Without it, every card.
  --all              run it once for each local card, and print one JSON line for each
  --allow LIST       permissions on those devices
  --read DIR         a folder whose files it may read and import
  --write DIR        a folder whose files it may read and write
  --timeout SECONDS  end it after so long
  --memory MIB       its memory limit, 256 unless given
  --dry-run          print the first write that it would make, and stop there
  --trust            no sandbox: run it as an ordinary Node module`;

export function shippedScripts(): string[] {
  return listFolder(packagePath('scripts')).flatMap(
    (file) => /^([\w-]+)\.ts$/.exec(file)?.[1] ?? [],
  );
}

const shippedPath = (name: string): string => packagePath(`scripts/${name}.ts`);

function helpText(): string {
  const purposeOf = (name: string): string =>
    /^\/\/ (.*)/m.exec(readFileSync(shippedPath(name), 'utf8'))?.[1] ?? '';
  const rows = shippedScripts().map((name) => [name, purposeOf(name)]);
  return `${USAGE}\n\nFILE may be the name of a shipped script:\n${columns(rows, '  ')}`;
}

/** A shipped name wins, so that a stray file in the current folder never runs in its place. */
function findScript(name: string | undefined): string {
  if (name === undefined) throw usageError('run needs a script', { hint: 'See "mftsh run -h".' });
  if (shippedScripts().includes(name)) return shippedPath(name);
  if (statSync(name, { throwIfNoEntry: false })?.isFile()) return name;
  throw new MftshError('bad-file', `there is no script ${name}`, {
    hint: withNearest(
      name,
      shippedScripts(),
      `The shipped ones are ${shippedScripts().join(', ')}.`,
    ),
  });
}

/** Returns the exit status, or undefined if this very process is to run the script. */
export async function runOutsideHost(
  catalog: Catalog,
  options: Options,
  [name]: readonly string[],
  output: Output,
): Promise<number | undefined> {
  if (options.help) return (output.prose(helpText()), 0);
  findScript(name);
  if (options.all || options.trust || joinSupervisor()) return undefined;
  const session = async (): Promise<Session> => {
    const plain = { ...options, record: undefined };
    return (await Host.start(catalog, plain, { interactive: false, words: [] })).session;
  };
  return supervise(process.argv.slice(2), session);
}

export async function runScript(
  host: Host,
  options: ScriptOptions,
  [name, ...args]: readonly string[],
): Promise<number> {
  const file = findScript(name);
  const run = options.trust
    ? (await import('../script/trusted.js')).runTrusted
    : (await import('../script/sandbox.js')).runSandboxed;
  let status = 0;
  await host.run(async () => void (status = await run(host, options, file, args)));
  return status;
}

/** The script is given `dev`, with the permissions that `dev` has. */
export async function runAtPrompt(
  host: Host,
  workspace: Workspace,
  words: string[],
): Promise<number> {
  const device = workspace.toolDevice;
  const namesDevice = parseOptions(['run', ...words]).options.device !== undefined;
  const inherited = [
    ...(device === undefined || namesDevice ? [] : ['-d', device]),
    ...(namesDevice ? [] : (workspace.current?.allow() ?? [])).flatMap((each) => ['--allow', each]),
  ];
  const { options, rest } = parseOptions(['run', ...inherited, ...words]);
  if (options.help) return (host.output.prose(helpText()), 0);
  if (options.all) throw usageError('.run has no --all', { hint: 'Use !mftsh run --all FILE.' });
  if (options.trust) throw usageError('.run has no --trust', { hint: 'Use .load FILE.' });
  findScript(rest[1]);
  if (host.holdsDevicesInProcess) return runScript(host, options, rest.slice(1));
  const { plugins, json, verbose } = host.options;
  const shared = [
    ...plugins.flatMap((each) => ['--plugin', each]),
    json ? '--json' : [],
    verbose ? '--verbose' : [],
  ];
  return supervise([...shared.flat(), 'run', ...inherited, ...words], () =>
    Promise.resolve(host.session),
  );
}
