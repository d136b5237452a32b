import {
  type Command,
  type CommandHost,
  type Plugin,
  SERVER_FLAGS_USAGE,
  isLocal,
  parseCommandLine,
  refuseExtra,
  usageError,
  withNearest,
} from '../contract/index.js';
import { IB_USAGE, runIb } from './ib.js';
import { addRemote, deleteRemote } from './remote.js';
import { startServer, stopServer } from './server.js';
import { showStatus } from './status.js';

type Subcommand = (args: readonly string[], host: CommandHost) => Promise<void> | void;

/** Scripts written for MFT run these first, so they succeed. */
function changingNothing(text: string): Subcommand {
  return (args, host) => {
    refuseExtra(parseCommandLine(args, {}).operands);
    const devices = host.devices().filter(isLocal).length;
    host.emit({ changed: false, devices }, `-I- ${text}. Local devices: ${devices}`);
  };
}

/** By their one or two words. Each is given what follows those. */
const SUBCOMMANDS: Readonly<Record<string, Subcommand>> = {
  status: showStatus,
  start: changingNothing('Nothing needs starting: devices are reached through sysfs'),
  stop: changingNothing('Nothing needs stopping, and no module is unloaded'),
  restart: changingNothing('Nothing needs restarting, and no module is unloaded'),
  ib: runIb,
  'server start': startServer,
  'server stop': stopServer,
  'remote add': addRemote,
  'remote del': deleteRemote,
};

const USAGE = `status [-v]
  mst start | stop | restart
  mst remote add | del  HOST[:PORT] | ssh://[USER@]HOST[:PORT]
  mst server start [PORT] [OPTIONS] | stop
${IB_USAGE.replace(/^(?=ib)/gm, 'mst ').replace(/^/gm, '  ')}

The server speaks the mtserver protocol, on port 23108 unless given. Its options:
${SERVER_FLAGS_USAGE}`;

const startsWith = (words: readonly string[], lead: readonly string[]): boolean =>
  lead.every((word, index) => words[index] === word);

function wordsAfter(lead: readonly string[]): string[] {
  const phrases = Object.keys(SUBCOMMANDS).map((phrase) => phrase.split(' '));
  const next = phrases
    .filter((words) => startsWith(words, lead))
    .map((words) => words[lead.length]);
  return [...new Set(next)].filter((word) => word !== undefined);
}

const command: Command = {
  name: 'mst',
  summary: 'Lists the devices, adds remote ones, and serves the local ones.',
  usage: USAGE,
  suggest: wordsAfter,
  run(args, host): Promise<void> | void {
    for (const [phrase, run] of Object.entries(SUBCOMMANDS)) {
      const words = phrase.split(' ');
      if (startsWith(args, words)) return run(args.slice(words.length), host);
    }
    const known = wordsAfter(args.slice(0, 1)).length > 0 ? args.slice(0, 1) : [];
    const word = args[known.length];
    throw usageError(word === undefined ? 'Missing command' : `Unknown command: ${word}`, {
      hint: withNearest(
        word ?? '',
        wordsAfter(known),
        `Choose from: ${wordsAfter(known).join(', ')}.`,
      ),
    });
  },
};

export const mstPlugin: Plugin = { name: 'mst', commands: [command] };
