import { pathToFileURL } from 'node:url';
import { packagePath } from '../../transports/core/package.js';
import { nativeImport } from '../start/native-import.js';

/** ink awaits as it loads, so these are ES modules of their own, outside the bundle. */
interface InkViews {
  canvas: typeof import('../screens/canvas.js');
  'progress-bar': typeof import('./progress-bar.js');
}

export async function loadInkView<Name extends keyof InkViews>(
  name: Name,
): Promise<InkViews[Name]> {
  // ink draws nothing live if it sees these as it loads, but a terminal is all that matters here.
  const { env } = process;
  process.env = { ...env, CI: 'false', CONTINUOUS_INTEGRATION: 'false', NODE_ENV: 'production' };
  try {
    return (await nativeImport(
      pathToFileURL(packagePath(`dist/${name}.mjs`)).href,
    )) as InkViews[Name];
  } finally {
    process.env = env;
  }
}
