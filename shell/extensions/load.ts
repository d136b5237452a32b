// Loads outside plugins. One that fails is reported, and leaves the catalog as it was.
import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import * as v from 'valibot';
import type * as contract from '../../plugins/contract/index.js';
import type { Catalog } from '../../plugins/runtime/catalog.js';
import { checkPlugin } from '../../plugins/runtime/plugin-shape.js';
import { errnoOf, messageOf } from '../../transports/core/errors.js';
import { packagePath } from '../../transports/core/package.js';
import { readToml } from '../../transports/file/toml.js';
import { nativeImport } from '../start/native-import.js';
import { checkOnlyRootWrites } from './ownership.js';
import type { PluginSource } from './sources.js';
import { importUserModule } from './user-modules.js';

export interface PluginReport {
  readonly name: string | null;
  readonly source: string;
  readonly state: 'loaded' | 'broken';
  readonly reason: string | null;
}

type Importer = () => Promise<{ default?: unknown }>;

const LOAD_TIMEOUT_MS = 5000;
const PACKAGE_NAME = /^(@[\w.-]+\/)?\w[\w.-]*(\/\w[\w.-]*)*$/;
const Settings = v.strictObject({
  plugins: v.optional(
    v.array(v.pipe(v.string(), v.regex(PACKAGE_NAME, 'it is no package name'))),
    [],
  ),
});

function importFile(path: string): ReturnType<Importer> {
  if (!existsSync(path)) throw new Error('no such file');
  checkOnlyRootWrites(path);
  return importUserModule({ kind: 'plugin', specifier: pathToFileURL(path).href });
}

/** Looks in the config folder, then beside mftsh, where `npm install -g` puts a package. */
async function importPackage(specifier: string, settings: string): ReturnType<Importer> {
  for (const from of [
    pathToFileURL(settings).href,
    pathToFileURL(packagePath('package.json')).href,
  ]) {
    try {
      return await importUserModule({ kind: 'plugin', specifier, from });
    } catch (error) {
      const isAbsent = messageOf(error).includes(`Cannot find package '${specifier}'`);
      if (errnoOf(error) !== 'ERR_MODULE_NOT_FOUND' || !isAbsent) throw error;
    }
  }
  throw new Error('the package is installed neither globally nor in the config folder');
}

async function pluginOf(importer: Importer): Promise<contract.Plugin> {
  const exported = (await importer()).default;
  if (typeof exported !== 'function') return checkPlugin(exported);
  const given = await nativeImport(pathToFileURL(packagePath('dist/plugin.mjs')).href);
  return checkPlugin(await (exported as (given: unknown) => unknown)(given));
}

/** A transport is asked about every name, so its failure must not hide the other devices. */
function contained(
  transport: contract.Transport,
  warn: (text: string) => void,
): contract.Transport {
  function orElse<Result>(fallback: Result, work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      warn(`transport ${transport.name} failed: ${messageOf(error)}`);
      return fallback;
    }
  }
  const overrides: Partial<contract.Transport> = {
    list: () => orElse([], () => [...transport.list()]),
    resolve: (name) => orElse(undefined, () => transport.resolve(name)),
    open: (name) => transport.open(name),
  };
  return Object.assign(Object.create(transport) as contract.Transport, overrides);
}

export async function loadPlugins(
  catalog: Catalog,
  sources: readonly PluginSource[],
  warn: (text: string) => void,
): Promise<PluginReport[]> {
  const reports: PluginReport[] = [];
  function broken(source: string, error: unknown): void {
    const reason = messageOf(error).replace(/\s*\n\s*/g, ' ');
    reports.push({ name: null, source, state: 'broken', reason });
  }

  async function load(source: string, importer: Importer): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_, reject) => {
      timer = setTimeout(reject, LOAD_TIMEOUT_MS, new Error('it did not load within 5 s'));
    });
    try {
      const plugin = await Promise.race([pluginOf(importer), late]);
      const transports = (plugin.transports ?? []).map((each) => contained(each, warn));
      catalog.add({ ...plugin, transports });
      reports.push({ name: plugin.name, source, state: 'loaded', reason: null });
    } catch (error) {
      broken(source, error);
    } finally {
      clearTimeout(timer);
    }
  }

  function packagesIn(settings: string): string[] {
    try {
      checkOnlyRootWrites(settings);
      return readToml(settings, 'the settings', Settings).plugins;
    } catch (error) {
      broken(settings, error);
      return [];
    }
  }

  for (const { kind, path } of sources) {
    if (kind === 'file') await load(path, () => importFile(path));
    else for (const name of packagesIn(path)) await load(name, () => importPackage(name, path));
  }
  return reports;
}
