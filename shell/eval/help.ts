// Help text, made from the declarations. It makes no device access.
import { MftshError, type Opener, type Operation } from '../../plugins/contract/index.js';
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
  ["dev.allow('write')", 'Grants write, flash, inject or experimental. Devices open read-only.'],
  ['dev.close()', 'Closes the device.'],
  ['view(what, options?)', 'The trace viewer, on a device, a saved trace or a trace stream.'],
  ['top()', 'The dashboard of every card.'],
  ['print(...values)', 'Shows values as the prompt would.'],
  ['hex(number)', 'Formats a number in hex.'],
  ['sleep(milliseconds)', 'Waits; use it with await.'],
  ['exit(status)', 'Leaves the shell, as Ctrl-D does.'],
  ['.run FILE', 'Runs a script in the sandbox, on dev.'],
  ['.save FILE', 'Saves the lines that worked as a script.'],
  ['!command', 'Runs a command of the system shell.'],
];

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
  const words = SHELL_WORDS.map(([form]) => form.replace(/[( ].*/, ''));
  return [
    `${paint.bold('Objects')}, in JavaScript: try help(dev.flash) or help(dev.flash.read)`,
    columns(objects, '  '),
    `${paint.bold('Tools')}, typed as at a system shell: try flint -h or help('tools')`,
    `  ${tools.join(' ')}`,
    `${paint.bold('Shell')}: try help('shell'). Results are awaited, Tab completes, Ctrl-C cancels.`,
    `  ${words.join(' ')} openImage ...`,
  ].join('\n');
}

/** `topic` is a device, an object, an operation, or the name of any of these or of a tool. */
export function helpText(catalog: Catalog, topic: unknown): string {
  const name =
    typeof topic === 'string' ? topic : (pathOf(topic) ?? (topic as Partial<Error> | null)?.name);
  if (name === 'help') return overview(catalog);
  if (name === 'dev') return operationList(catalog);
  if (name === 'shell') return columns(shellWords(catalog), '  ');
  if (name === 'tools') return columns(usageTables(catalog).tools, '  ');
  const [object = '', member] = (name ?? '').replace(/^dev\./, '').split('.');
  const operation = catalog.operation(object, member ?? '');
  if (operation) return operationHelp(`dev.${object}.${member ?? ''}`, operation);
  const summary = member === undefined ? catalog.objects.get(object)?.summary : undefined;
  if (summary) return `${summary}\n\n${operationList(catalog, object)}`;
  const opener = catalog.openers.get(name ?? '');
  if (opener) return operationHelp(name ?? '', asOperation(opener));
  const command = catalog.command(name ?? '');
  if (command) return commandHelp(command);
  const word = SHELL_WORDS.find(([form]) => form.split('(')[0] === name);
  if (word) return columns([word]);
  throw new MftshError('bad-argument', 'there is no help on that', {
    hint: 'help() lists the topics.',
  });
}
