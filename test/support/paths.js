import { mkdtempSync, rmSync, writeFileSync, mkdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const MFTSH = join(ROOT, 'dist/mftsh.js');
export const LOADER = new URL('../loader/register.js', import.meta.url).href;
export const VENDOR_DATA = '/usr/share/mstflint';

export const fixture = (name) => join(ROOT, 'test/fixtures', name);
export const sample = (name) =>
  join(process.env.MFTSH_SAMPLES ?? join(ROOT, '../shared/samples'), name);

const scratchRoot = mkdtempSync(join(tmpdir(), 'mftsh-test-'));
process.on('exit', () => rmSync(scratchRoot, { recursive: true, force: true }));

/** A new folder holding `files`, by relative path. It is removed at exit. */
export function scratch(files = {}) {
  const folder = mkdtempSync(join(scratchRoot, 'scratch-'));
  for (const [name, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), contents);
  }
  return folder;
}

export const scratchFile = (name, contents) => join(scratch({ [name]: contents }), name);

// No test, and nothing that a test starts, sees this machine's devices or its user's settings.
process.env.MFTSH_SYSFS = scratch();
process.env.MFTSH_LIBIBUMAD = join(scratch(), 'absent.so');
process.env.MFTSH_MFT_CONF = scratchFile('mft.conf', '');
for (const kind of ['CONFIG', 'STATE', 'CACHE']) process.env[`XDG_${kind}_HOME`] = scratch();
for (const name of ['CI', 'FORCE_COLOR', 'NO_COLOR', 'MFTSH_HISTORY', 'MFTSH_PAGER', 'LESS'])
  delete process.env[name];
Object.assign(process.env, { PAGER: 'cat', SHELL: '/bin/sh' });

// tap puts its loaders into every child process, which would treble the start of each mftsh.
createRequire(import.meta.resolve('@tapjs/processinfo'))('process-on-spawn').removeAllListeners();
