// Makes the code caches for this version of Node, by rehearsing typical runs on the simulator.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { PassThrough } from 'node:stream';
import { Script } from 'node:vm';
import { messageOf } from '../../transports/core/errors.js';
import { replaceFile } from '../../transports/file/replace-file.js';
import type * as Cli from '../cli.js';
import { type CacheName, cacheContents, cachePath } from '../start/code-cache.js';
import { CORE_PATH, Core, type Factories } from '../start/core.js';

const TIMEOUT_MS = 120_000;
/** A function made of plain files. Every dword of its old gateway reads as the id of a ConnectX-5. */
const STAND_IN = '0000:03:00.0';
const CONFIG = Buffer.alloc(0x60).fill('0d020000', 0x5c, 'hex');
const ATTRIBUTES = { vendor: '0x15b3', device: '0x1017', revision: '0x00', config: CONFIG };
const IMAGE = 'image.bin';

const REHEARSALS: Record<CacheName, string[][]> = {
  mcra: [
    ['mcra', STAND_IN, '0xf0014'],
    ['mcra', 'sim:cx5', '0xf0014'],
  ],
  mstdump: [
    ['mstdump', STAND_IN, '--list', 'list.csv'],
    ['mstdump', 'sim:cx5', '--list', 'list.csv'],
  ],
  tool: [
    ['mst', 'status'],
    ['mget_temp', '-d', STAND_IN],
    ['mget_temp', '-d', 'sim:cx5'],
  ],
  prompt: [['--sim'], []],
  eval: [['--sim', '-e', `dev.temp.read(), dev.fw.save('${IMAGE}')`]],
  flint: [
    ['flint', '-i', IMAGE, 'verify'],
    ['flint', '-i', IMAGE, 'query'],
  ],
};

/** Stands in for a person at a terminal, who leaves the prompt at once. */
function pressCtrlD(): void {
  const keys = new PassThrough();
  Object.assign(keys, { isTTY: true, setRawMode: () => keys });
  keys.write('\x04');
  Object.defineProperty(process, 'stdin', { value: keys, configurable: true });
}

async function perform(lines: string[][], core: Core): Promise<void> {
  for (const line of lines) {
    pressCtrlD();
    await (core.entry('cli') as typeof Cli).runCli(line);
  }
}

/** The first pass finds the modules, and the second has V8 compile the functions that run. */
async function rehearse(name: CacheName): Promise<void> {
  // So that the stand-in opens, whoever installs.
  process.geteuid = (): number => 0;
  const lines = REHEARSALS[name];
  const first = new Core({});
  // mcra leaves out even what the simulator merely imports.
  await perform(name === 'mcra' ? lines.slice(0, 1) : lines, first);
  const members = [...first.loaded.keys()]
    .map((number) => `${number}:${first.sourceOf(number)}`)
    .filter(
      (member) =>
        name === 'prompt' || name === 'eval' || !/^\d+:\/\/ transports\/sim\//.test(member),
    );
  const source = `({${members.join(',')}})`;
  const script = new Script(source, { filename: CORE_PATH });
  await perform(lines, new Core(script.runInThisContext() as Factories));
  mkdirSync(dirname(cachePath(name)), { recursive: true });
  replaceFile(cachePath(name), cacheContents(source, script));
  process.exit(0);
}

/** A new folder stands for sysfs and the home, so no device or setting of this host is seen. */
function rehearseAll(): void {
  const cwd = mkdtempSync(join(tmpdir(), 'mftsh-'));
  const folder = join(cwd, 'bus/pci/devices', STAND_IN);
  mkdirSync(folder, { recursive: true });
  for (const [name, data] of Object.entries(ATTRIBUTES)) replaceFile(join(folder, name), data);
  replaceFile(join(cwd, 'list.csv'), '0xf0014,1,\n');
  const env = {
    HOME: cwd,
    MFTSH_SYSFS: cwd,
    MFTSH_LOCK_DIR: cwd,
    MFTSH_LIBIBUMAD: join(cwd, 'none'),
  };
  for (const name of Object.keys(REHEARSALS)) {
    const options = { cwd, env, timeout: TIMEOUT_MS, encoding: 'utf8' } as const;
    const { status, stderr } = spawnSync(process.execPath, [__filename, name], options);
    if (status !== 0) console.error(`mftsh: no ${name} cache, so it will start slower: ${stderr}`);
  }
  rmSync(cwd, { recursive: true });
}

if (process.argv[2] === undefined) {
  rehearseAll();
} else {
  rehearse(process.argv[2] as CacheName).catch((error: unknown) => {
    console.error(messageOf(error));
    process.exit(1);
  });
}
