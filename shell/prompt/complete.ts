// Tab completion. Unlike Node's own it evaluates nothing and runs no getter, so it cannot reach a
// device.
import { types } from 'node:util';
import { CHIPS, type Chip, type Device } from '../../plugins/contract/index.js';
import { pathOf } from '../../plugins/runtime/device.js';
import type { Session } from '../../plugins/runtime/session.js';
import { flagsOf } from '../completion/flags.js';

type Completions = [candidates: string[], typed: string];

const DEVICE_IN_CALL = /\b(?:open|use)\(\s*(['"`])([^'"`]*)$/;
const MEMBER_PATH = /(?<![\w$.)\]'"`])((?:[A-Za-z_$][\w$]*\.)*)([A-Za-z_$][\w$]*)?$/;
/** `dev.reg.get('MT`, or `dev.reg.get('MTMP', { sen`. */
const IN_ARGUMENTS = /([\w$]+)\.(\w+)\.(\w+)\(\s*(['"`])(\w*)(?:\4\s*,\s*\{(?:[^{}]*,)?\s*(\w*))?$/;
const PROMPT_COMMANDS = ['.break', '.editor', '.exit', '.help', '.run', '.save'];
/** Every object has these, so they only crowd the list. */
const COMMON_PROTOTYPES: unknown[] = [Object.prototype, Function.prototype, null];

function* prototypeChain(value: unknown): Generator<object> {
  let link: unknown = value === undefined || value === null ? null : Object(value);
  while (!COMMON_PROTOTYPES.includes(link) && !types.isProxy(link)) {
    yield link as object;
    link = Object.getPrototypeOf(link);
  }
}

function dataMember(owner: unknown, name: string): unknown {
  for (const link of prototypeChain(owner)) {
    const descriptor = Object.getOwnPropertyDescriptor(link, name);
    if (descriptor) return descriptor.value;
  }
  return undefined;
}

function memberNames(owner: unknown): string[] {
  // Listing the own names of a large buffer would take seconds, and they are only indexes.
  const isList = ArrayBuffer.isView(owner) || Array.isArray(owner) || typeof owner === 'string';
  return [...prototypeChain(owner)]
    .slice(isList ? 1 : 0)
    .flatMap((link) => Object.getOwnPropertyNames(link))
    .filter((name) => name !== 'constructor');
}

function matching(candidates: readonly string[], typed: string): Completions {
  return [[...new Set(candidates)].filter((each) => each.startsWith(typed)).sort(), typed];
}

function chipOf(globalName: string): Chip | undefined {
  const device = dataMember(globalThis, globalName);
  return pathOf(device) === 'dev'
    ? CHIPS.find(({ name }) => name === (device as Device).info.chip)
    : undefined;
}

function inArguments({ catalog }: Session, line: string): Completions | undefined {
  const [, owner = '', object = '', name = '', quote = '', first = '', key] =
    IN_ARGUMENTS.exec(line) ?? [];
  const [chip, suggest] = [chipOf(owner), catalog.operation(object, name)?.suggest];
  if (!chip || !suggest) return undefined;
  if (key === undefined)
    return matching(
      suggest(chip).map((each) => each + quote),
      first,
    );
  return matching(
    suggest(chip, first).map((each) => `${each}: `),
    key,
  );
}

function candidates(session: Session, line: string): Completions {
  const suggested = inArguments(session, line);
  if (suggested) return suggested;
  const deviceNames = (): string[] =>
    session.devices().flatMap(({ name, aliases }) => [name, ...aliases]);
  const [, quote, partial] = DEVICE_IN_CALL.exec(line) ?? [];
  if (quote && partial !== undefined)
    return matching(
      deviceNames().map((name) => `${name}${quote})`),
      partial,
    );
  if (/^\.\w*$/.test(line)) return matching(PROMPT_COMMANDS, line);

  const tools = ['doctor', ...session.catalog.commands.map(({ name }) => name)];
  const [first = '', ...words] = line.trimStart().split(/\s+/);
  if (words.length > 0 && (tools.includes(first) || session.catalog.command(first))) {
    const command = session.catalog.command(first);
    const last = words.at(-1) ?? '';
    if (command && last.startsWith('-')) return matching(flagsOf(command), last);
    const own = command?.suggest?.(words.slice(0, -1), chipOf('dev'));
    return own ? matching(own, last.replace(/.*[,"']/, '')) : matching(deviceNames(), last);
  }

  const [typed, path, stem] = MEMBER_PATH.exec(line) ?? [];
  if (typed === undefined || path === undefined || line.startsWith('!')) return [[], ''];
  const owner = path.split('.').slice(0, -1).reduce(dataMember, globalThis);
  // With nothing typed, JavaScript's own hundred globals would bury the shell's few.
  const names = typed === '' ? Object.keys(globalThis) : memberNames(owner);
  const startsLine = line.trimStart() === (stem ?? '');
  return matching([...names.map((name) => path + name), ...(startsLine ? tools : [])], typed);
}

export function complete(session: Session, line: string): Completions {
  try {
    return candidates(session, line);
  } catch {
    // A plugin's suggestions may fail, and running the line will say why.
    return [[], ''];
  }
}
