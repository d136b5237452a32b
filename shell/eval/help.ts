// Help text, made from the declarations. It makes no device access.
import {
  MftshError,
  type Opener,
  type Operation,
  withNearest,
} from '../../plugins/contract/index.js';
import type { Catalog } from '../../plugins/runtime/catalog.js';
import { pathOf } from '../../plugins/runtime/device.js';
import { commandHelp } from '../commands/tool.js';
import { isTerminal } from '../render/streams.js';
import { columns } from '../render/table.js';
import { paint } from '../render/text.js';
import { usageTables } from '../usage.js';

const SHARED_OPTIONS = ['signal', 'onProgress'];

export const SHELL_WORDS: [form: string, summary: string][] = [
  ['devices', 'Lists what is reachable.'],
  ['open(name)', 'Opens a device and returns it.'],
  ['use(name)', 'Makes a device `dev`.'],
  ['dev.info', 'The identity and access path of the device.'],
  [
    "dev.allow('write')",
    'Grants write, flash, inject or experimental. Until then, calls only read.',
  ],
  ['dev.close()', 'Closes the device.'],
  ['view(what, options?)', 'The trace viewer, on a device, a saved trace or a trace stream.'],
  ['top()', 'The dashboard of every card.'],
  ['print(...values)', 'Shows values as the prompt would.'],
  ['hex(number)', 'Formats a number in hex.'],
  ['sleep(milliseconds)', "Waits; use it with await. It takes '2s' too."],
  ['exit(status)', 'Leaves the shell, as Ctrl-D does.'],
  ['.load FILE', 'Runs a file here, with no sandbox, and keeps what it defines.'],
  ['.run FILE', 'Runs a script in the sandbox, on dev.'],
  ['.save FILE', 'Saves the lines that worked as a script.'],
  ['!command', 'Runs a command of the system shell.'],
];

const KEYS_AND_LINES = [
  ['TOOL ... | COMMAND', "Sends a tool's output to a system command. > and >> send it to a file."],
  ['Alt-Enter', 'Begins another line of the same input.'],
  ['.editor', 'Takes lines until Ctrl-D, and runs them as one input.'],
  ['.break', 'Drops an unfinished input, as Ctrl-C does.'],
];

const WHAT_MAY_CHANGE =
  'A call changes a card only after dev.allow(). A tool line that exists to write needs no ' +
  'permission: it writes at once, but asks before it changes the flash.';

export function signature(path: string, { parameters }: Operation): string {
  return `${path}(${parameters.map(({ name, optional }) => (optional ? `${name}?` : name)).join(', ')})`;
}

export function resultText({ kind, returns }: Operation): string {
  if (kind === 'call') return returns;
  return kind === 'task' ? `Promise<${returns}>` : `AsyncIterable<${returns}>`;
}

export function asOperation(opener: Opener): Operation {
  return { ...opener, kind: 'call', returns: 'Device', permission: null, run: opener.open };
}

type ParameterRow = [name: string, type: string, summary: string];

export function parameterRows({ parameters }: Operation): ParameterRow[] {
  return parameters.flatMap(({ name, type, summary }): ParameterRow[] =>
    type.fields
      ? Object.entries(type.fields)
          .filter(([key]) => !SHARED_OPTIONS.includes(key))
          .map(([key, field]) => [`${name}.${key}`, field.type.typeText, field.summary])
      : [[name, type.typeText, summary]],
  );
}

function operationHelp(path: string, operation: Operation): string {
  const { summary, details, permission, example, kind } = operation;
  const rows = parameterRows(operation).flatMap(([name, type, meaning]) =>
    type.length > 20
      ? [
          [name, meaning],
          ['', paint.dim(type)],
        ]
      : [[name, `${meaning} ${paint.dim(type)}`]],
  );
  if (kind !== 'call') rows.push(['options.signal', 'Cancels it, as Ctrl-C does.']);
  const facts = [
    ['Returns', resultText(operation)],
    ...(permission ? [['Needs', `dev.allow('${permission}')`]] : []),
    ['Example', paint.cyan(example)],
  ];
  // A terminal gets its own line breaks.
  const prose = isTerminal('stdout') ? details?.replaceAll('\n', ' ') : details;
  const heading = [paint.bold(signature(path, operation)), summary, prose ?? []].flat().join('\n');
  return [heading, columns(rows, '  '), columns(facts)].filter((part) => part !== '').join('\n\n');
}

function operationList(catalog: Catalog, only?: string): string {
  const rows = [...catalog.objects]
    .filter(([name]) => only === undefined || name === only)
    .flatMap(([name, { operations }]) =>
      Object.entries(operations).map(([each, { summary }]) => [`dev.${name}.${each}`, summary]),
    );
  return columns(rows, '  ');
}

function shellWords({ openers }: Catalog): string[][] {
  return [...SHELL_WORDS, ...[...openers].map(([name, { summary }]) => [`${name}(file)`, summary])];
}

/** It fits a terminal of 80 by 24. */
function overview(catalog: Catalog): string {
  const objects = [...catalog.objects].map(([name, { summary }]) => [`dev.${name}`, summary]);
  const tools = catalog.commands.map(({ name }) => name);
  const words = SHELL_WORDS.map(([form]) => form.replace(/[( ].*/, '')).filter(
    (word) => !word.startsWith('dev.'),
  );
  return [
    `${paint.bold('Objects')}, in JavaScript: try help(dev.flash) or help(dev.flash.read)`,
    columns(objects, '  '),
    `${paint.bold('Tools')}, typed as at a system shell: try flint -h or help('tools')`,
    `  ${tools.join(' ')}`,
    `${paint.bold('Shell')}: try help('shell'). Results are awaited, Tab completes, Ctrl-C cancels.`,
    `  ${words.join(' ')} ...`,
    'Calls only read until dev.allow(). Tool lines can write, and ask before flash.',
  ].join('\n');
}

export function helpTopics(catalog: Catalog): string[] {
  return [
    ...['dev', 'shell', 'tools'],
    ...[...catalog.objects.keys()].map((name) => `dev.${name}`),
    ...catalog.allOperations().map(([object, name]) => `dev.${object}.${name}`),
    ...catalog.commands.map(({ name }) => name),
    ...shellWords(catalog).map(([form = '']) => form.replace(/[( ].*/, '')),
  ];
}

/** `topic` is a device, an object, an operation, or the name of any of these or of a tool. */
export function helpText(catalog: Catalog, topic: unknown): string {
  const name =
    typeof topic === 'string' ? topic : (pathOf(topic) ?? (topic as Partial<Error> | null)?.name);
  if (name === 'help') return overview(catalog);
  if (name === 'dev') return operationList(catalog);
  if (name === 'shell')
    return `${columns([...shellWords(catalog), ...KEYS_AND_LINES], '  ')}\n\n${WHAT_MAY_CHANGE}`;
  if (name === 'tools') return `${columns(usageTables(catalog).tools, '  ')}\n\n${WHAT_MAY_CHANGE}`;
  const [object = '', member] = (name ?? '').replace(/^dev\./, '').split('.');
  const operation = catalog.operation(object, member ?? '');
  if (operation) return operationHelp(`dev.${object}.${member ?? ''}`, operation);
  const summary = member === undefined ? catalog.objects.get(object)?.summary : undefined;
  if (summary) return `${summary}\n\n${operationList(catalog, object)}`;
  const opener = catalog.openers.get(name ?? '');
  if (opener) return operationHelp(name ?? '', asOperation(opener));
  const command = catalog.command(name ?? '');
  if (command) return commandHelp(command);
  const word = SHELL_WORDS.find(([form]) => form.split(/[( ]/)[0] === name);
  if (word) return columns([word]);
  throw new MftshError('bad-argument', 'there is no help on that', {
    hint: withNearest(name ?? '', helpTopics(catalog), 'help() lists the topics.'),
  });
}
