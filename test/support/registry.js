// A registry on loopback that offers the checkout's installed packages, compiled parts included.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { basename, dirname, join } from 'node:path';
import { ROOT, scratch, scratchFile } from './paths.js';

/** Most of the files and bytes, of which neither the build nor a run needs any. */
const LEFT_OUT = ['obj.target', '.deps', 'prebuilds', '*.map', '*.d.mts'];

const readJson = (path) => JSON.parse(readFileSync(join(ROOT, path), 'utf8'));

function installedVersions(name) {
  return Object.keys(readJson('package-lock.json').packages)
    .filter((folder) => folder.endsWith(`node_modules/${name}`) && existsSync(join(ROOT, folder)))
    .map((folder) => ({ folder, manifest: readJson(`${folder}/package.json`) }));
}

function sendTarball(folder, response) {
  const nested = `--exclude=${basename(folder)}/node_modules`;
  const args = ['-c', nested, ...LEFT_OUT.map((each) => `--exclude=${each}`), basename(folder)];
  // npm knows a tarball by its first bytes, so it need not be compressed.
  spawn('tar', ['--hard-dereference', ...args], { cwd: join(ROOT, dirname(folder)) }).stdout.pipe(
    response,
  );
}

/** Returns its URL. */
async function startRegistry(t) {
  const server = createServer(({ url, headers }, response) => {
    const [name, file] = decodeURIComponent(url.slice(1)).split('/-/');
    const tarball = ({ version }) => `${basename(name)}-${version}.tgz`;
    const known = installedVersions(name);
    const wanted = known.find(({ manifest }) => tarball(manifest) === file);
    if (wanted) return sendTarball(wanted.folder, response);
    if (file !== undefined || known.length === 0) return response.writeHead(404).end('{}');
    const versions = known.map(({ manifest }) => [
      manifest.version,
      { ...manifest, dist: { tarball: `http://${headers.host}/${name}/-/${tarball(manifest)}` } },
    ]);
    response.end(JSON.stringify({ name, versions: Object.fromEntries(versions) }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}/`;
}

/** Starts the registry, and gives the environment in which npm uses it. */
export async function npmSettings(t) {
  // These two take minutes to compile, and the registry's copies are compiled already.
  const scriptShell = scratchFile(
    'sh',
    '#!/bin/sh\ncase $npm_package_name in isolated-vm | node-pty) exit ;; esac\nexec sh "$@"\n',
  );
  chmodSync(scriptShell, 0o755);

  return {
    npm_config_registry: await startRegistry(t),
    npm_config_noproxy: '127.0.0.1',
    npm_config_cache: scratch(),
    npm_config_script_shell: scriptShell,
    npm_config_audit: 'false',
    npm_config_update_notifier: 'false',
  };
}
