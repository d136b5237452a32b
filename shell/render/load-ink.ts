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
  // As it loads, ink takes these as orders to draw nothing live, or to look for a debugger.
  const { env } = process;
  process.env = { ...env, CI: 'false', CONTINUOUS_INTEGRATION: 'false', DEV: 'false' };
  try {
    return (await nativeImport(
      pathToFileURL(packagePath(`dist/${name}.mjs`)).href,
    )) as InkViews[Name];
  } finally {
    process.env = env;
  }
}
