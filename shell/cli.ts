import { usageError, withNearest } from '../plugins/contract/index.js';
import { type Catalog, SHELL_COMMANDS, namesOf } from '../plugins/runtime/catalog.js';
import { takeConservativeFlag } from '../transports/core/conservative.js';
import { packageVersion } from '../transports/core/package.js';
import { runTool } from './commands/tool.js';
import type { PluginReport } from './extensions/load.js';
import { pluginSources } from './extensions/sources.js';
import { Host } from './host.js';
import { type Options, parseOptions, takeJsonFlag } from './options.js';
import { fittedTo } from './render/fit.js';
import { Output } from './render/output.js';
import { useNodeStreams } from './render/streams.js';
import { builtInCatalog } from './start/catalog.js';
import { usageText } from './usage.js';

const NEED_NO_CARD = [
  'completion',
  'link',
  'mst',
  'plugins',
  'reference',
  'serve',
  'sim',
  'support',
  'types',
];

async function addOutsidePlugins(
  catalog: Catalog,
  options: Options,
  output: Output,
): Promise<PluginReport[]> {
  const sources = pluginSources(options.plugins);
  if (sources.length === 0) return [];
  catalog.complete();
  useNodeStreams();
  const { loadPlugins } = await import('./extensions/load.js');
  return loadPlugins(catalog, sources, (text) => output.warning(text));
}

/** The text of the commands that only describe mftsh. */
async function description(
  catalog: Catalog,
  options: Options,
  word?: string,
): Promise<string | undefined> {
  if (options.version) return `mftsh ${packageVersion()}`;
  if (options.help && word !== 'run') return fittedTo('stdout', usageText(catalog));
  if (word === 'reference') return (await import('./commands/reference.js')).referencePage(catalog);
  if (word === 'support') return (await import('./commands/support.js')).supportPage(catalog);
  if (word === 'types') return (await import('./commands/types.js')).globalTypes(catalog);
  return undefined;
}

/** Loads only what the command needs: most of a short run is start-up. */
async function dispatch(
  catalog: Catalog,
  options: Options,
  words: string[],
  line: string[],
): Promise<number> {
  const [word, ...args] = words;
  const output = new Output(options.json);
  if (word !== undefined && options.expression !== undefined) {
    throw usageError(`-e takes one argument, but "${word}" follows it`, { hint: 'Quote it.' });
  }
  if (options.all && NEED_NO_CARD.includes(word ?? '')) {
    throw usageError(`--all does not go with "${word ?? ''}"`);
  }
  if (word === 'sim') return (await import('./commands/sim.js')).runSim(options, args, output);
  const run = word === 'run' ? await import('./commands/run.js') : undefined;
  const settled = await run?.runOutsideHost(catalog, options, args, output);
  if (settled !== undefined) return settled;

  const plugins = await addOutsidePlugins(catalog, options, output);
  if (word === 'plugins')
    return (await import('./commands/plugins.js')).listPlugins(catalog, plugins, output);
  for (const { source, reason } of plugins) {
    if (reason !== null) output.warning(`plugin ${source} is not loaded: ${reason}`);
  }
  const text = await description(catalog, options, word);
  if (text !== undefined) return (output.line(text), 0);
  if (word === 'link') return (await import('./commands/link.js')).runLink(catalog, args, output);

  const tool = word === undefined ? undefined : catalog.command(word);
  if (word !== undefined && !tool && !SHELL_COMMANDS.includes(word)) {
    throw usageError(`"${word}" is not a command`, {
      hint: withNearest(
        word,
        [...SHELL_COMMANDS, ...catalog.complete().commands.flatMap(namesOf)],
        'See "mftsh --help".',
      ),
    });
  }
  const interactive =
    !options.all && word === undefined && options.expression === undefined && process.stdin.isTTY;
  const host = await Host.start(catalog, options, { interactive, words: run ? ['run'] : words });
  if (options.all) return (await import('./all-cards.js')).runOnAllCards(host, line, words);
  if (word === 'serve') return (await import('./commands/serve.js')).runServe(host, args);
  if (word === 'completion')
    return (await import('./commands/completion.js')).runCompletion(host, args);
  if (run) return run.runScript(host, options, args);
  if (tool) return runTool(host, tool, args, { defaultDevice: host.chosenDevice() });
  if (word === 'doctor') return (await import('./commands/doctor.js')).runDoctor(host, args);
  if (word === 'selftest') return (await import('./selftest/command.js')).runSelftest(host, args);
  if (interactive) return (await import('./prompt/prompt.js')).runPrompt(host);
  return (await import('./eval/batch-mode.js')).runBatchMode(host);
}

/** Returns the exit status. */
export async function runCli(argv: string[]): Promise<number> {
  const { json, args: line } = takeJsonFlag(takeConservativeFlag(argv));
  try {
    const { options, rest } = parseOptions(line);
    const tool = options.help || options.all ? undefined : rest[0];
    const catalog = builtInCatalog(tool);
    if (!catalog.command(tool ?? '')) useNodeStreams();
    return await dispatch(catalog, { ...options, json }, rest, line);
  } catch (error) {
    return new Output(json).failure(error);
  }
}
