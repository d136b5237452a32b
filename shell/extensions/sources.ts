// Where outside plugins come from. The current folder is never one of these places.
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { isAbsolute, join, resolve } from 'node:path';
import { listFolder } from '../../transports/core/host-paths.js';

export interface PluginSource {
  readonly kind: 'file' | 'settings';
  readonly path: string;
}

export function configFolder(): string | undefined {
  const bases = [process.env.XDG_CONFIG_HOME ?? '', join(homedir(), '.config')];
  const base = bases.find((each) => isAbsolute(each));
  return base === undefined ? undefined : join(base, 'mftsh');
}

export function pluginSources(named: readonly string[]): PluginSource[] {
  const config = configFolder();
  const file = (path: string): PluginSource => ({ kind: 'file', path: resolve(path) });
  if (config === undefined || process.env.MFTSH_NO_PLUGINS) return named.map(file);
  const settings = join(config, 'settings.toml');
  const installed = listFolder(join(config, 'plugins'))
    .filter((name) => /^[^.].*(?<!\.d)\.([cm]?js|m?ts)$/.test(name))
    .map((name) => join(config, 'plugins', name));
  return [
    ...(existsSync(settings) ? [{ kind: 'settings', path: settings } as const] : []),
    ...[...new Set([...installed, ...named.map((path) => resolve(path))])].map(file),
  ];
}
