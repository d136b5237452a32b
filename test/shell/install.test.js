// Both global installs, by the real npm. test/install/full.js does them with nothing reused.
import { chmodSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { checkInstalled, installGlobally, packCheckout, repository } from '../support/installed.js';
import { needs, program } from '../support/needs.js';
import { scratch } from '../support/paths.js';
import { npmSettings } from '../support/registry.js';
import { run } from '../support/run.js';

const TOOLS = needs(program('git', 'git'), program('man', 'man-db'));

const env = await npmSettings(t);

t.test('from a git URL', TOOLS, async (t) => {
  // The registry's tarballs are made anew, and so have other digests.
  const source = repository((lock) => lock.replace(/^ +"(integrity|resolved)": .*\n/gm, ''));
  await checkInstalled(t, await installGlobally(t, `git+file://${source}`, env));
});

t.test('from npm pack', TOOLS, async (t) => {
  // The git install has shown the build from clean source, so this packs the checkout's own.
  const { tarball, files } = await packCheckout(env);
  const ofThisMachine = files.filter(({ path }) => /\/cache\/|\.node$/.test(path));
  t.strictSame(ofThisMachine, []);
  const prefix = await installGlobally(t, tarball, env);
  await checkInstalled(t, prefix);

  const installed = join(prefix, 'lib/node_modules/mftsh');
  const credits = readFileSync(join(installed, 'dist/BUNDLED-LICENSES.txt'), 'utf8');
  const bundled = readFileSync(join(installed, 'dist/core.js'), 'utf8').match(
    /(?<=^\/\/ node_modules\/)[^/]+/gm,
  );
  t.strictSame([...new Set(bundled)].sort(), ['chalk', 'leven', 'valibot']);
  t.match(credits, /== chalk .*Sindre Sorhus.*== valibot .*Fabian Hiller/s);
  for (const name of ['ink', 'react', 'yoga-layout']) {
    t.match(credits, new RegExp(`^== ${name} \\S+ ==\\n\\nMIT License`, 'm'));
    t.equal(existsSync(join(installed, 'node_modules', name)), false, `${name} is only bundled`);
  }

  await t.test('with nothing compiled', async (t) => {
    const compiled = [
      'transports/native/addon.node',
      'node_modules/isolated-vm',
      'node_modules/node-pty',
      'dist/cache',
    ];
    for (const path of compiled) rmSync(join(installed, path), { recursive: true });
    const bin = join(prefix, 'bin');
    const cwd = scratch({ 'a.js': 'print(1)', ssh: '#!/bin/sh\nexec mftsh --sim serve --stdio\n' });
    chmodSync(join(cwd, 'ssh'), 0o755);
    const PATH = `${bin}:${process.env.PATH}`;
    const shell = (command) =>
      run('sh', ['-c', `exec 2>&1; ${command}`], {
        cwd,
        env: { PATH, MFTSH_SSH: join(cwd, 'ssh') },
      }).stdout;
    t.equal(shell('mftsh mcra sim:cx5 0xf0014'), '0x0000020d\n');
    t.match(shell('mftsh flint -d sim:cx5 ri a.bin; mftsh flint -i a.bin v'), /Image is bootable/);
    t.equal(shell('mftsh mcra ssh://stand-in/sim:cx5 0xf0014'), '0x0000020d\n');
    t.equal(shell('echo "!echo plain" | mftsh'), 'plain\n');
    t.match(shell('mftsh doctor'), /addon .*needs the native addon.*\n.*node setup.js install/);
    t.match(shell('mftsh run -d sim:cx5 a.js'), /the sandbox needs isolated-vm.*--trust/);
    t.equal(shell('mftsh run --trust a.js'), '1\n');
    t.match(shell(`node ${installed}/setup.js install; mftsh doctor`), /addon +ok/);
  });
});
