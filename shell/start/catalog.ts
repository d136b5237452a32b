// Starts a tool with its own plugin alone. The others load only if it turns out to need them.
import { BUILT_IN_PLUGINS } from '../../plugins/built-in.js';
import type { Plugin } from '../../plugins/contract/index.js';
import { firmwarePlugin } from '../../plugins/firmware/index.js';
import { i2cPlugin } from '../../plugins/i2c/index.js';
import { mcraPlugin } from '../../plugins/mcra/index.js';
import { mlxregPlugin } from '../../plugins/mlxreg/index.js';
import { modulePlugin } from '../../plugins/module/index.js';
import { mstdumpPlugin } from '../../plugins/mstdump/index.js';
import { Catalog } from '../../plugins/runtime/catalog.js';

/** Only a shortcut: a tool that is not listed works all the same. */
export const PLUGIN_OF_TOOLS: [tools: string[], plugin: () => Plugin][] = [
  [['mcra', 'mstmcra'], () => mcraPlugin],
  [['mlxreg', 'mstreg'], () => mlxregPlugin],
  [['flint', 'mstflint', 'mlxburn'], () => firmwarePlugin],
  [['i2c', 'mlxi2c'], () => i2cPlugin],
  [['module'], () => modulePlugin],
  [['mstdump', 'mstregdump'], () => mstdumpPlugin],
];

export function builtInCatalog(tool = ''): Catalog {
  const [, plugin] = PLUGIN_OF_TOOLS.find(([tools]) => tools.includes(tool)) ?? [];
  return plugin ? new Catalog([plugin()], () => BUILT_IN_PLUGINS) : new Catalog(BUILT_IN_PLUGINS);
}
