// A next step for the slips that JavaScript's own errors explain badly.
import { nearestName } from '../../plugins/contract/index.js';
import { type Catalog, namesOf } from '../../plugins/runtime/catalog.js';
import { pathOf } from '../../plugins/runtime/device.js';
import { memberNames, valueAt } from './members.js';
import { isOnPath } from './system-command.js';

/** An error, and the user's line that it came from. */
export interface Slip {
  readonly name: string;
  readonly message: string;
  readonly line: string;
}

/** `a.b`, or `open(name).b`. */
export const OWNER = String.raw`[\w$]+(?:\([^()]*\)|\[[^\]]*\]|\??\.[\w$]+)*`;
const LONGEST_LINE = 2000;

export const toolNames = ({ commands }: Catalog): string[] => [
  'doctor',
  ...commands.flatMap(namesOf),
];

/** What stands before `.name` in `line`. */
export function ownerIn(line: string, name: string): string | undefined {
  const pattern = new RegExp(`(${OWNER})\\s*\\??\\.${name.replaceAll('$', '\\$')}(?![\\w$])`);
  return pattern.exec(line.slice(0, LONGEST_LINE))?.[1];
}

/** For a line whose value is `undefined` only because the member is misspelt. */
export function onMissingMember(owner: unknown, name: string): string | undefined {
  if (owner instanceof Promise && !(name in owner)) return 'that is a promise, so it needs await';
  const names = memberNames(owner);
  if (names.includes(name)) return undefined;
  const [nearest, path] = [nearestName(name, names), pathOf(owner)];
  if (path !== undefined) return lacks(path, name, names);
  // Code often asks for what may be absent, and among short names any two are near.
  if (owner === globalThis || name.length < 4) return undefined;
  return nearest && `there is no member ${name}. Did you mean ${nearest}?`;
}

function lacks(owner: string, name: string, names: readonly string[]): string {
  const nearest = nearestName(name, names);
  const rest = nearest ? `Did you mean ${owner}.${nearest}?` : `It has ${names.join(', ')}.`;
  return `${owner} has no ${name}. ${rest}`;
}

function onMisspeltMember({ objects }: Catalog, { message, line }: Slip): string | undefined {
  const [, called] = /\.([\w$]+) is not a (function|constructor)/.exec(message) ?? [];
  const [, read] = /of undefined \(reading '([\w$]+)'\)/.exec(message) ?? [];
  const name = called ?? /\.([\w$]+)$/.exec((read && ownerIn(line, read)) ?? '')?.[1];
  const owner = name && ownerIn(line, name);
  if (!name || !owner) return undefined;

  const live = valueAt(owner.split('.'));
  const operations = objects.get(/\.(\w+)$/.exec(owner)?.[1] ?? '')?.operations;
  const isOurs = live === undefined ? operations !== undefined || owner === 'dev' : pathOf(live);
  const declared = operations ? Object.keys(operations) : [...objects.keys()];
  const names = live === undefined || pathOf(live) === 'dev' ? declared : memberNames(live);
  if (names.includes(name)) return undefined;
  return isOurs || nearestName(name, names) ? lacks(owner, name, names) : undefined;
}

function onUnknownName(
  catalog: Catalog,
  name: string,
  known: readonly string[],
): string | undefined {
  const nearest = catalog.objects.has(name) ? `dev.${name}` : nearestName(name, known);
  return nearest && `Did you mean ${nearest}?`;
}

const undefinedName = ({ message }: Slip): string | undefined =>
  /^([\w$]+) is not defined$/.exec(message)?.[1];

function onCommand(catalog: Catalog, slip: Slip): string | undefined {
  const [, word, next = ''] = /^\s*([a-z][\w-]+)(?:$|\s+([^\s=(]\S*))/.exec(slip.line) ?? [];
  if (word === undefined || (undefinedName(slip) ?? word) !== word) return undefined;
  const tools = toolNames(catalog);
  if (tools.includes(word)) return "A tool's line stands by itself, and not inside JavaScript.";
  if (word in globalThis) return undefined;
  if (/^(mftsh|sudo)$/.test(word) && tools.includes(next)) return `Leave out "${word}" here.`;
  if (isOnPath(word)) return `For a system command, start the line with "!", as in !${word}.`;
  return /^(const|let|var)$/.test(word) ? undefined : onUnknownName(catalog, word, tools);
}

/** `0xf0014.16:4`, as mcra takes it. */
function onBitField({ line }: Slip): string | undefined {
  const [, address, bit = '', width] = /\b(0x[\da-f]+)\.(\d+)(?::(\d+))?/i.exec(line) ?? [];
  if (address === undefined) return undefined;
  const [call, value] = /\.write\(/.test(line) ? ['setField', ', VALUE'] : ['field', ''];
  return `For a bit field, write dev.cr.${call}(${address}, ${bit}, ${width ?? 32 - Number(bit)}${value}).`;
}

function onPipe(slip: Slip): string | undefined {
  const [, operator, word = ''] = /\)\s*(\||>>?)\s*([\w~/.]+)/.exec(slip.line) ?? [];
  const isMeant = operator === '|' ? isOnPath(word) : /^[~/]|\.[a-z]+$/.test(word);
  return operator && isMeant && word.startsWith(undefinedName(slip) ?? '')
    ? `In JavaScript, ${operator} is an operator. It takes a line's output only after a tool, as in flint q ${operator} ${word}.`
    : undefined;
}

/** `globals` are the names that the code could have meant. */
export function adviceOnCode(
  catalog: Catalog,
  slip: Slip,
  globals: readonly string[],
): string | undefined {
  if (slip.name === 'TypeError') return onMisspeltMember(catalog, slip);
  const name = undefinedName(slip);
  return name && onUnknownName(catalog, name, globals);
}

export function adviceAtPrompt(catalog: Catalog, slip: Slip): string | undefined {
  const isMisread = slip.name === 'SyntaxError' || slip.name === 'ReferenceError';
  return (
    (slip.name === 'SyntaxError' ? onBitField(slip) : undefined) ??
    (isMisread ? (onCommand(catalog, slip) ?? onPipe(slip)) : undefined) ??
    adviceOnCode(catalog, slip, [...Object.keys(globalThis), ...memberNames(globalThis)])
  );
}
