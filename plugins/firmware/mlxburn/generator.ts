// Building an image from an .mlx is unpublished, so the vendor's own mlxburn has to do it.
import { execFile } from 'node:child_process';
import { accessSync, constants, mkdtempSync, realpathSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, isAbsolute, join } from 'node:path';
import { type Holding, MftshError, hold, release } from '../../contract/index.js';

const GENERATOR_TIMEOUT_MS = 600_000;
/** Set for the generator, so that a wrapper around mftsh is not called again and again. */
const CALLED_BY_US = 'MFTSH_CALLS_GENERATOR';

function isVendors(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile() && !/mftsh(\.js)?$/.test(realpathSync(path));
  } catch {
    return false;
  }
}

function vendorMlxburn(): string {
  const folders = process.env[CALLED_BY_US]
    ? []
    : (process.env.PATH ?? '').split(delimiter).filter((folder) => isAbsolute(folder));
  const found = folders.map((folder) => join(folder, 'mlxburn')).find(isVendors);
  if (found) return found;
  throw new MftshError(
    'missing-dependency',
    "building an image from an .mlx needs the vendor's closed generator, and no mlxburn of theirs is on the PATH",
    {
      hint: 'Install MFT, or give a built image with -image.',
    },
  );
}

/** Returns what it printed. */
export async function runGenerator(args: readonly string[]): Promise<string> {
  const program = vendorMlxburn();
  const stop = new AbortController();
  const running: Holding = { kind: 'resource', what: program, release: () => stop.abort() };
  hold(running);
  try {
    return await new Promise((resolve, reject) => {
      const options = {
        env: { ...process.env, [CALLED_BY_US]: '1' },
        timeout: GENERATOR_TIMEOUT_MS,
        signal: stop.signal,
      };
      execFile(program, args, options, (cause, stdout, stderr) => {
        if (!cause) {
          resolve(stdout);
          return;
        }
        reject(
          new MftshError(
            'io',
            `${program} failed: ${`${stdout}${stderr}`.trim().split('\n').at(-1) || cause.message}`,
            { cause },
          ),
        );
      }).stdin?.end();
    });
  } finally {
    release(running);
  }
}

export async function withGeneratedImage(
  args: readonly string[],
  use: (image: string) => Promise<void>,
): Promise<void> {
  vendorMlxburn();
  const folder = mkdtempSync(join(tmpdir(), 'mftsh-'));
  const scratch: Holding = {
    kind: 'resource',
    what: folder,
    release: () => rmSync(folder, { recursive: true, force: true }),
  };
  hold(scratch);
  try {
    await runGenerator([...args, '-wrimage', join(folder, 'image.bin')]);
    await use(join(folder, 'image.bin'));
  } finally {
    release(scratch);
  }
}
