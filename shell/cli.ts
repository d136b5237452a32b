import { BUILT_IN_PLUGINS } from '../plugins/built-in.js';
import { usageError } from '../plugins/contract/index.js';
import { Catalog } from '../plugins/runtime/catalog.js';
import { packageVersion } from '../transports/core/package.js';
import { runTool } from './commands/tool.js';
import { Host } from './host.js';
import { type Options, parseOptions, takeJsonFlag } from './options.js';
import { Output } from './render/output.js';
import { usageText } from './usage.js';

/** Loads only what the command needs: most of a short run is start-up. */
async function dispatch(catalog: Catalog, options: Options, words: string[]): Promise<number> {
  const [word, ...args] = words;
  const output = new Output(options.json);
  if (options.help || options.version) {
    output.line(options.help ? usageText(catalog) : `mftsh ${packageVersion()}`);
    return 0;
  }
  if (word !== undefined && options.expression !== undefined) {
    throw usageError(`-e takes one argument, but "${word}" follows it`, { hint: 'Quote it.' });
  }
  if (word === 'sim') return (await import('./commands/sim.js')).runSim(options, args, output);
  if (word === 'link') return (await import('./commands/link.js')).runLink(catalog, args, output);
  if (word === 'reference') {
    output.line((await import('./commands/reference.js')).referencePage(catalog));
    return 0;
  }

  const tool = word === undefined ? undefined : catalog.command(word);
  if (word !== undefined && !tool && word !== 'doctor') {
    throw usageError(`"${word}" is not a command`, { hint: 'See "mftsh --help".' });
  }
  const interactive = word === undefined && options.expression === undefined && process.stdin.isTTY;
  const host = await Host.start(catalog, options, { interactive, words });
  if (tool) return runTool(host, tool, args, host.chosenDevice());
  if (word === 'doctor') return (await import('./commands/doctor.js')).runDoctor(host, args);
  if (interactive) return (await import('./prompt/prompt.js')).runPrompt(host);
  return (await import('./eval/batch-mode.js')).runBatchMode(host);
}

/** Returns the exit status. */
export async function runCli(program: string, argv: string[]): Promise<number> {
  const { json, args } = takeJsonFlag(argv);
  try {
    const catalog = new Catalog(BUILT_IN_PLUGINS);
    const { options, rest } = parseOptions(catalog.command(program) ? [program, ...args] : args);
    return await dispatch(catalog, { ...options, json }, rest);
  } catch (error) {
    return new Output(json).failure(error);
  }
}
