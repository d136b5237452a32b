// For the clone that npm makes, and then drops, to install mftsh from a git URL.
import { lstatSync, mkdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';

const BUILD_TOOLS = ['@types/node', 'chalk', 'ink', 'leven', 'react', 'slice-ansi', 'typescript'];

/**
 * With -g, npm's own install in the clone is global too. It leaves a link to the clone where the
 * package belongs, and npm would unpack the package through that link, and so lose it.
 * It also sweeps away what is there already. So package.json bundles one small dependency, because
 * npm unpacks a package that has a bundle before it unpacks any dependency beside it.
 * @returns {void}
 */
export function undoGlobalLink() {
  const place = `${process.env.npm_config_global_prefix}/lib/node_modules/mftsh`;
  if (!lstatSync(place, { throwIfNoEntry: false })?.isSymbolicLink()) return;
  if (realpathSync(place) !== process.cwd()) return;
  rmSync(place);
  mkdirSync(place);
}

/**
 * The test tools are most of the download.
 * @returns {void}
 */
export function keepOnlyBuildTools() {
  const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
  const tools = BUILD_TOOLS.map((name) => [name, manifest.devDependencies[name]]);
  manifest.devDependencies = Object.fromEntries(tools);
  writeFileSync('package.json', `${JSON.stringify(manifest, null, 2)}\n`);
}
