// Gives Node the program as one bundle with all that it imports from this checkout. Module by
// module, through tap's hooks, the same code takes several seconds to load for each test file.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { extname } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

const { build, stop } = createRequire(import.meta.url)('esbuild');

/** Each module keeps its own URL, since some find files by it. */
const ownUrls = {
  name: 'own-urls',
  setup: ({ onLoad }) =>
    onLoad({ filter: /\.(js|tsx?)$/, namespace: 'file' }, ({ path }) => ({
      contents: readFileSync(path, 'utf8').replaceAll(
        'import.meta.url',
        () => `(${JSON.stringify(pathToFileURL(path))})`,
      ),
      loader: extname(path).slice(1),
    })),
};

/** `require` passes by the hooks, and so loads tap much faster. */
const requiredTap = {
  name: 'required-tap',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^tap$/ }, () => ({ path: 'tap', namespace: 'required' }));
    onLoad({ filter: /./, namespace: 'required' }, () => ({
      contents: `import { createRequire } from 'node:module';
        export default createRequire(import.meta.url)('tap').t;`,
    }));
  },
};

let programUrl;

export function initialize(url) {
  programUrl = url;
}

export async function load(url, context, next) {
  if (url !== programUrl) return next(url, context);
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(url)],
    outfile: `${fileURLToPath(url)}.bundle`,
    write: false,
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    target: `node${process.versions.node}`,
    sourcemap: 'inline',
    sourcesContent: false,
    plugins: [ownUrls, requiredTap],
  });
  await stop();
  return { format: 'module', source: outputFiles[0].text, shortCircuit: true };
}
