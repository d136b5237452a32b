// What may come next on a system shell's command line. It makes no device access.
import {
  CHIPS,
  type Command,
  type DeviceEntry,
  PERMISSIONS,
} from '../../plugins/contract/index.js';
import { SHELL_COMMANDS } from '../../plugins/runtime/catalog.js';
import type { Session } from '../../plugins/runtime/session.js';
import { USAGE as RUN_USAGE, shippedScripts } from '../commands/run.js';
import { USAGE as SERVE_USAGE } from '../commands/serve.js';
import { USAGE as SIM_USAGE } from '../commands/sim.js';
import { usageTables } from '../usage.js';
import { flagsIn, flagsOf, valueAfter } from './flags.js';

type Described = Pick<Command, 'name' | 'usage' | 'moreFlags' | 'suggest'>;

const DEVICE_FLAG = /^--?(d|dev|device)$/;

const shellCommands = (): Described[] => [
  { name: 'run', usage: RUN_USAGE, suggest: shippedScripts },
  { name: 'serve', usage: SERVE_USAGE },
  { name: 'sim', usage: SIM_USAGE },
  { name: 'doctor', usage: '[DEVICE]' },
  { name: 'selftest', usage: '-d DEVICE [-o FOLDER]' },
  { name: 'completion', usage: 'bash | zsh' },
];

/** From usage lines such as `mst remote add | del`. */
function verbsAfter(typed: readonly string[], { name, usage }: Described): string[] {
  // A tool's usage starts with its first form, and that of the shell's commands with a sentence.
  const text = /^[A-Z][a-z]/.test(usage) ? usage : `  ${name} ${usage}`;
  const forms = text.match(new RegExp(`(?<=^ +${name} )(\\S| (?! ))+`, 'gm')) ?? [];
  const paths = forms.map((form) =>
    form
      .replace(/ ?\[[^\]]*\]+\.*/g, '')
      .replaceAll(' | ', '|')
      .split(' ')
      .map((choices) => choices.split('|').filter((word) => /^[a-z]\w*$/.test(word)))
      .filter((choices) => choices.length > 0),
  );
  const given = typed.filter((word) => paths.flat(2).includes(word));
  return paths
    .filter((path) => given.every((word, index) => path[index]?.includes(word)))
    .flatMap((path) => path[given.length] ?? []);
}

const namesOf = (devices: DeviceEntry[]): string[] =>
  devices.flatMap(({ name, aliases }) => [name, name.replace(/^0000:/, ''), ...aliases]);

function choices(session: Session, before: readonly string[], stem: string): readonly string[] {
  const { catalog } = session;
  const { options } = usageTables(catalog);
  const ownUsage = options
    .map(([form = '']) => form.replace(/^(-\w), (\S+)( \w+)/, '$1$3 $2$3'))
    .join('\n');
  const last = before.at(-1) ?? '';
  const devices = session.devices();
  if (DEVICE_FLAG.test(last)) return namesOf(devices);
  if (last === '--allow') return PERMISSIONS.map((each) => stem.replace(/[^,]*$/, each));

  const start = before.findIndex(
    (word, index) => !word.startsWith('-') && !valueAfter(before[index - 1] ?? '', ownUsage),
  );
  if (start === -1) {
    if (last === '-e' || valueAfter(last, ownUsage)) return [];
    if (stem.startsWith('-')) return ['-e', ...flagsIn(ownUsage)];
    return [...SHELL_COMMANDS, ...catalog.commands.map(({ name }) => name)];
  }

  const [word = '', ...args] = before.slice(start);
  const command = catalog.command(word) ?? shellCommands().find(({ name }) => name === word);
  if (!command) return [];
  if (stem.startsWith('-')) return flagsOf(command);
  const chosen = devices.find((each) => namesOf([each]).some((name) => before.includes(name)));
  const suggested = command.suggest?.(
    args,
    CHIPS.find(({ name }) => name === chosen?.chip),
  );
  const value = valueAfter(last, command.usage);
  if (value?.includes('|')) return value.split('|');
  if (value) return /FILE|IMAGE|DIR|PATH/.test(value) ? [] : (suggested ?? []);
  const takesDevice = !chosen && /(?<!-d )\bDEVICE\b/.test(command.usage.split('\n')[0] ?? '');
  if (suggested?.length) return suggested.some((each) => args.includes(each)) ? [] : suggested;
  return [...verbsAfter(args, command), ...(takesDevice ? namesOf(devices) : [])];
}

/** `words` follow `mftsh`, and the last is the one being typed. */
export function candidates(session: Session, words: readonly string[]): string[] {
  const stem = words.at(-1) ?? '';
  const all = new Set(choices(session, words.slice(0, -1), stem));
  // A system shell inserts a word as it is, so none may mean something to it.
  return [...all].filter((word) => word.startsWith(stem) && /^[\w.,:/@=+-]+$/.test(word));
}
