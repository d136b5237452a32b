// With `node --import`, lets a test or a rig's program import the TypeScript source.
import { realpathSync } from 'node:fs';
import { register } from 'node:module';
import { pathToFileURL } from 'node:url';
import { isMainThread } from 'node:worker_threads';

if (isMainThread) {
  const data = pathToFileURL(realpathSync(process.argv[1])).href;
  register('./hooks.js', import.meta.url, { data });
}
