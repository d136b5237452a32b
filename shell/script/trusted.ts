// `run --trust`: the script is an ordinary Node module, with the globals of the prompt.
import { once } from 'node:events';
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { usageError } from '../../plugins/contract/index.js';
import type { Catalog } from '../../plugins/runtime/catalog.js';
import { hasCode } from '../../transports/core/errors.js';
import { packagePath } from '../../transports/core/package.js';
import { refuseAsValue } from '../code/pending.js';
import { setGlobal } from '../eval/globals.js';
import { Workspace } from '../eval/workspace.js';
import { ModuleHelpers } from '../eval/module-helpers.js';
import { operationNames } from '../eval/results.js';
import { importUserModule } from '../extensions/user-modules.js';
import type { Host } from '../host.js';
import type { ScriptOptions } from '../options.js';
import { errorLine } from '../render/output.js';
import { displayPath } from './bundle.js';
import { stopAtFirstWrite } from './dry-run.js';
import { neverWakes, scriptError, timeLimit } from './script-error.js';

/** On another thread, since the script may never yield this one. It stops the script even unheard. */
const ALARM = `
  const { milliseconds, message } = require('node:worker_threads').workerData;
  setTimeout(() => {
    try {
      require('node:fs').writeFileSync(2, message);
    } catch {}
    process.kill(process.pid, 'SIGTERM');
  }, milliseconds);`;

function located(catalog: Catalog, thrown: unknown): unknown {
  if (!(thrown instanceof Error) || hasCode(thrown, 'interrupted')) return thrown;
  const own = packagePath('dist/');
  const frames = [
    ...(thrown.stack ?? '').matchAll(/[( ]((?:file:\/\/)?\/[^()\n]*):(\d+:\d+)\)?$/gm),
  ];
  const frame = frames
    .map(([, file = '', place = '']) => ({
      path: file.startsWith('file:') ? fileURLToPath(file) : file,
      place,
    }))
    .find(({ path }) => !path.startsWith(own));
  if (!frame) return scriptError(thrown);
  const source = existsSync(frame.path) ? readFileSync(frame.path, 'utf8') : '';
  const line = source.split('\n')[parseInt(frame.place) - 1] ?? '';
  // Where the line was rewritten, its columns have moved.
  const isMoved = /\bprint\(|without await/.test(line + thrown.message);
  const place = isMoved ? parseInt(frame.place) : frame.place;
  return scriptError(thrown, {
    catalog,
    source,
    line,
    place: `${displayPath(frame.path)}:${place}`,
  });
}

export async function runTrusted(
  host: Host,
  { read, write, memoryMib, timeoutSeconds, dryRun }: ScriptOptions,
  file: string,
  args: readonly string[],
): Promise<number> {
  if (read.length + write.length > 0 || memoryMib !== undefined) {
    throw usageError('--read, --write and --memory limit the sandbox, and --trust has none');
  }
  new ModuleHelpers(new Workspace(host, refuseAsValue)).install();
  const { catalog } = host.session;
  setGlobal('args', args);
  if (dryRun) stopAtFirstWrite(host, () => process.exit(0));
  if (timeoutSeconds !== undefined) {
    const message = `${errorLine(timeLimit(timeoutSeconds), 'mftsh: ')}\n`;
    const workerData = { milliseconds: timeoutSeconds * 1000, message };
    new Worker(ALARM, { eval: true, workerData }).unref();
  }
  process.setSourceMapsEnabled(true);
  process.on('uncaughtException', (error) =>
    process.exit(host.output.failure(located(catalog, error))),
  );
  const idle = once(process, 'beforeExit');
  const specifier = pathToFileURL(realpathSync(file)).href;
  const main = importUserModule({
    kind: 'script',
    specifier,
    operations: operationNames(catalog),
  }).catch((error: unknown) => {
    throw located(catalog, error);
  });
  await Promise.race([main, idle.then(() => Promise.reject(neverWakes()))]);
  await idle;
  return Number(process.exitCode ?? 0);
}
