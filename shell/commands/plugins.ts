import type { Catalog } from '../../plugins/runtime/catalog.js';
import type { PluginReport } from '../extensions/load.js';
import { configFolder } from '../extensions/sources.js';
import type { Output } from '../render/output.js';

/** Exits 1 if any is broken. */
export function listPlugins(catalog: Catalog, outside: PluginReport[], output: Output): number {
  const loaded = outside.filter(({ state }) => state === 'loaded');
  const builtIn = catalog.plugins
    .slice(0, catalog.plugins.length - loaded.length)
    .map(({ name }): PluginReport => ({ name, source: 'built in', state: 'loaded', reason: null }));
  output.result([...builtIn, ...outside]);
  if (!output.json) {
    output.line('\nA plugin is trusted code: it runs with all your rights, outside any sandbox.');
    output.line(`More come from --plugin FILE, and from ${configFolder() ?? 'the config folder'}.`);
  }
  return loaded.length < outside.length ? 1 : 0;
}
