// Installs mftsh as a user does, and checks what a user then tries.
import { execFile } from 'node:child_process';
import {
  chmodSync,
  cpSync,
  existsSync,
  mkdtempSync,
  readFileSync,
  readdirSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ROOT, scratch } from './paths.js';
import { jsonLines, run } from './run.js';
import { CTRL_D, openTerminal } from './terminal.js';

const NOBODY = 65534;
const isRoot = process.geteuid() === 0;

/** Unlike a scratch folder, it is open to another user. */
function sharedFolder(t, mode) {
  const folder = mkdtempSync(join(tmpdir(), 'mftsh-install-'));
  chmodSync(folder, mode);
  t.teardown(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A git repository of the source as it is now. `editLock` may change its lock file. */
export function repository(editLock = (text) => text) {
  const cwd = scratch();
  const skipped = /^(\.|node_modules$|dist$|test$)|\.tgz$/;
  for (const name of readdirSync(ROOT).filter((each) => !skipped.test(each)))
    cpSync(join(ROOT, name), join(cwd, name), { recursive: true });
  cpSync(join(ROOT, '.gitignore'), join(cwd, '.gitignore'));
  const lock = join(cwd, 'package-lock.json');
  writeFileSync(lock, editLock(readFileSync(lock, 'utf8')));
  const commit = 'git -c user.name=test -c user.email=test@localhost commit -qm source';
  const { status, stderr } = run('sh', ['-c', `git init -q && git add -A && ${commit}`], { cwd });
  if (status !== 0) throw new Error(stderr);
  return cwd;
}

/** It does not block, since a registry may be running in this process. */
export function npm(args, { cwd = scratch(), env }) {
  // Under `npm test`, these would tell the nested npm that it is in the checkout.
  const own = Object.entries(process.env).filter(
    ([name]) => !/^npm_(package|config_local)/.test(name),
  );
  const all = { ...Object.fromEntries(own), NODE_OPTIONS: '', ...env };
  return promisify(execFile)('npm', args, { cwd, env: all, timeout: 1_800_000 });
}

/** Packs the checkout's own build. */
export async function packCheckout(env) {
  const cwd = repository();
  for (const part of ['dist', 'node_modules/shell-quote'])
    cpSync(join(ROOT, part), join(cwd, part), { recursive: true });
  const packed = await npm(['pack', '--json', '--script-shell=true'], { cwd, env });
  const [{ filename, files }] = JSON.parse(packed.stdout);
  return { tarball: join(cwd, filename), files };
}

/** Returns the prefix. */
export async function installGlobally(t, source, env) {
  const prefix = sharedFolder(t, 0o755);
  await npm(['install', '--global', '--prefix', prefix, source], { env });
  return prefix;
}

/** As a user who is not root, and whose home cannot be written. */
export async function checkInstalled(t, prefix, { PATH = process.env.PATH } = {}) {
  const [HOME, cwd] = [sharedFolder(t, 0o555), sharedFolder(t, 0o777)];
  const variables = { HOME, PATH: `${prefix}/bin:${PATH}`, MFTSH_SYSFS: HOME, TERM: 'xterm' };
  const asUser = [
    ...['-i', ...Object.entries(variables).map((pair) => pair.join('='))],
    `MFTSH_LIBIBUMAD=${HOME}/absent.so`,
    ...(isRoot ? ['setpriv', `--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups'] : []),
  ];
  const shell = (command) =>
    run('env', [...asUser, 'sh', '-c', `exec 2>&1; ${command}`], { cwd }).stdout;
  t.match(
    shell('id -u; touch ~/a'),
    /^[1-9].*Permission denied/s,
    'not root, and no home to write',
  );

  const terminal = openTerminal(t, 'env', [...asUser, 'mftsh'], { cwd });
  t.equal(await terminal.enter('dev.temp.read()'), '47 °C', 'the shell');
  t.equal(await terminal.enter('!test -t 1 && echo terminal'), 'terminal');
  terminal.type('top()\r');
  await terminal.shows(/sim:cx5.*47/);
  terminal.type('q');
  await terminal.prompt();
  terminal.type(CTRL_D);
  t.equal(await terminal.ended, 0);

  writeFileSync(
    join(cwd, 'a.ts'),
    'const id: number = dev.cr.read(0xf0014); print(hex(id), typeof process)',
  );
  t.equal(shell('mftsh run -d sim:cx5 a.ts'), '0x20d undefined\n', 'a sandboxed script');

  shell('mftsh itrace -d sim:cx5 -m 0xffffffff --count 3 -w -o a.mftrace');
  const events = jsonLines(shell('mftsh itrace --from a.mftrace --json'));
  t.strictSame(
    events.map(({ kind }) => kind),
    Array(3).fill('message'),
    'a trace capture',
  );

  shell('mftsh flint -d sim:cx5 ri a.bin');
  t.match(shell('mftsh flint -i a.bin verify'), /MAIN_CODE\) - OK.*Image is bootable/s, 'a verify');
  t.match(shell('mftsh mlxreg -d sim:cx5 --reg_name MTMP --get'), /^temperature +\| 0x00000178/m);

  t.match(shell('mftsh doctor'), /addon +ok/);
  t.match(shell('man mftsh'), /^MFTSH\(1\).*\n +flint\n +Queries, verifies/s, 'the man page');
  t.equal(
    shell('mftsh completion bash >a.sh; bash -c ". ./a.sh; complete -p mftsh"'),
    'complete -o default -F _mftsh mftsh\n',
  );
  const installed = join(prefix, 'lib/node_modules/mftsh');
  const node = shell(`node -p 'process.version + "-" + process.arch'`).trim();
  t.ok(existsSync(join(installed, `dist/cache/mcra-${node}`)), `a code cache for ${node}`);
  t.match(readFileSync(join(installed, 'LICENSE'), 'utf8'), /^MIT License.*the mftsh authors/s);
  t.strictSame(readdirSync(HOME), []);
}
