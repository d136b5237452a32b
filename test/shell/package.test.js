// The package as it is published, in a project of a user's.
import { mkdirSync, readFileSync, readdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { ROOT, scratch } from '../support/paths.js';
import { environment, run } from '../support/run.js';

const page = (name) => readFileSync(join(ROOT, 'docs', name), 'utf8');
const blockOf = (text, language) => text.split(`\`\`\`${language}\n`)[1].split('```')[0];

const cwd = scratch({
  'package.json': '{ "type": "module" }',
  'board.ts': blockOf(page('plugins.md'), 'ts'),
  'library.js': `${blockOf(page('scripts.md'), 'js')}
    console.log(open('sim:cx5').cr.read(0x1000), (await open('sim:cx5').flash.read(0, 1))[0]);`,
  'typed.ts': `import { open } from 'mftsh';
    export const bytes: Uint8Array = await open('sim:cx5').flash.read(0, 4);
    export const wrong: string = open('sim:cx5').temp.read();`,
  'script.ts': `${blockOf(page('scripts.md'), 'ts')}dev.board.id(1);\ndev.cr.read(true);`,
});

/** Only declared dependencies are in reach. They are linked, which spares compiling them again. */
function unpack() {
  const copy = scratch();
  const tree = ['package.json', 'setup.js', 'dist', 'docs', 'scripts', 'transports'];
  run('cp', ['-r', ...tree, copy], { cwd: ROOT });
  run('npm', ['pack', '--script-shell=true', '--pack-destination', cwd], { cwd: copy });
  const installed = join(cwd, 'node_modules/mftsh');
  mkdirSync(installed, { recursive: true });
  const tarball = readdirSync(cwd).find((name) => name.endsWith('.tgz'));
  run('tar', ['xf', tarball, '--strip-components=1', '-C', installed], { cwd });
  const manifest = JSON.parse(readFileSync(join(installed, 'package.json'), 'utf8'));
  const wanted = { ...manifest.dependencies, ...manifest.optionalDependencies, '@types/node': '' };
  for (const name of Object.keys(wanted)) {
    mkdirSync(dirname(join(cwd, 'node_modules', name)), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', name), join(cwd, 'node_modules', name));
  }
  const bin = scratch();
  symlinkSync(join(installed, manifest.bin.mftsh), join(bin, 'mftsh'));
  t.equal(run('node', ['setup.js', 'install'], { cwd: installed }).stderr, '');
  return { PATH: `${bin}:${environment().PATH}` };
}

const env = unpack();
const shell = (command) => run('sh', ['-c', `exec 2>&1; ${command}`], { cwd, env }).stdout;
const typeErrors = (flags) =>
  shell(
    `${ROOT}/node_modules/.bin/tsc --strict --noEmit --module nodenext --lib es2023 ${flags}`,
  ).match(/^\S+\(\d+/gm);

t.test('the example of docs/plugins.md prints what the page shows', async (t) => {
  const steps = blockOf(page('plugins.md'), 'console').split(/^\$ /m).slice(1);
  t.equal(steps.length, 4);
  for (const step of steps) {
    const [command, ...shown] = step.split('\n');
    t.equal(shell(command), shown.join('\n'), command);
  }
});

t.test('the library runs, in Node and in the sandbox', async (t) => {
  t.equal(shell('node library.js'), '1 77\n');
  t.equal(shell('mftsh run -d sim:cx5 --allow write library.js'), '1 77\n');
});

t.test('the typings accept what is right, and only that', async (t) => {
  t.strictSame(typeErrors('--types node board.ts typed.ts'), ['typed.ts(3']);
  shell('mftsh --plugin board.ts types > mftsh.d.ts');
  t.strictSame(typeErrors('mftsh.d.ts script.ts'), ['script.ts(4']);
});
