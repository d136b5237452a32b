// Tab completion. Unlike Node's own it evaluates nothing and runs no getter, so it cannot reach a
// device.
import {
  CHIPS,
  type Chip,
  type Device,
  PERMISSIONS,
  type ValueType,
} from '../../plugins/contract/index.js';
import { pathOf } from '../../plugins/runtime/device.js';
import type { Session } from '../../plugins/runtime/session.js';
import { shippedScripts } from '../commands/run.js';
import { flagsOf, valueAfter } from '../completion/flags.js';
import { toolNames } from '../eval/advice.js';
import { isNodeGlobal } from '../eval/globals.js';
import { helpTopics } from '../eval/help.js';
import { memberNames, valueAt } from '../eval/members.js';
import { DOT_COMMANDS } from '../eval/steps.js';
import { type Bracket, type Cursor, cursorAfter } from './cursor.js';
import { type Completions, fileNames } from './file-names.js';

const MEMBER_PATH = /(?<![\w$.)\]'"`])((?:[A-Za-z_$][\w$]*\.)*)([A-Za-z_$][\w$]*)?$/;
/** The word at the end of a tool's line, which may have begun with a quote. */
const LAST_WORD = /(?:^|[\s>=|])(?:(['"])([^'"]*)|((?:\\.|[^\s'"\\>=|])*))$/;
const MOST_CANDIDATES = 1000;
const LONGEST_CONTEXT = 4000;
const NOTHING: Completions = [[], ''];

function matching(candidates: readonly string[], typed: string, ending = ''): Completions {
  return [candidates.filter((each) => each.startsWith(typed)).map((each) => each + ending), typed];
}

const orElse = (first: Completions, second: () => Completions): Completions =>
  first[0].length > 0 ? first : second();

const deviceNames = (session: Session): string[] =>
  session.devices().flatMap(({ name, aliases }) => [name, ...aliases]);

function chipOf(globalName: string): Chip | undefined {
  const device = valueAt([globalName]);
  return pathOf(device) === 'dev'
    ? CHIPS.find(({ name }) => name === (device as Device).info.chip)
    : undefined;
}

/** Undefined if `line` is JavaScript. */
function inCommand(session: Session, line: string): Completions | undefined {
  const [, first = '', rest] = /^\s*(!|\.?\w+(?=\s))(.*)$/.exec(line) ?? [];
  const command = session.catalog.command(first);
  const isCommand = command ?? ['!', 'doctor', 'help', ...DOT_COMMANDS].includes(first);
  if (rest === undefined || !isCommand || (first !== '!' && /^\s*[=(]/.test(rest)))
    return undefined;
  const [, quote = '', quoted, bare = ''] = LAST_WORD.exec(rest) ?? [];
  const last = quoted ?? bare;
  const files = (): Completions => fileNames(last, quote, false);
  const words = rest.trimStart().split(/\s+/).slice(0, -1);
  const flag = words.at(-1) ?? '';
  if (first === '!' || /[>|]/.test(rest.replace(/'[^']*'?|"[^"]*"?/g, ''))) return files();
  if (first === 'help') return matching(helpTopics(session.catalog), last);
  if (first === '.run') return orElse(files(), () => matching(shippedScripts(), last));
  if (first.startsWith('.')) return files();
  if (command && last.startsWith('-')) return matching(flagsOf(command), last);
  const value = command && valueAfter(flag, command.usage);
  if (value?.includes('|')) return matching(value.split('|'), last);
  if (/FILE|IMAGE|DIR|PATH/.test(value ?? '')) return files();
  const own = command?.suggest?.(words, chipOf('dev'));
  if (own?.some((each) => words.includes(each))) return files();
  const stem = rest.replace(/.*[\s,"']/, '');
  return orElse(own ? matching(own, stem) : matching(deviceNames(session), last), files);
}

const withChoices = (type: ValueType): ValueType[] => type.choices?.flatMap(withChoices) ?? [type];

/** What the innermost call takes where the cursor stands. Undefined if it is none of ours. */
function wantedAt(
  { catalog }: Session,
  call: Bracket,
  inside: readonly Bracket[],
): ValueType[] | undefined {
  const [name = '', object = ''] = call.callee.split('.').reverse();
  const { parameters } = catalog.operation(object, name) ?? catalog.openers.get(name) ?? {};
  if (!parameters) return undefined;
  return inside.reduce(
    (types, { opener, isAtKey, keys }) =>
      types.flatMap((type) => {
        if (isAtKey) return type;
        const inner = opener === '[' ? type.element : type.fields?.[keys.at(-1) ?? '']?.type;
        return inner ? withChoices(inner) : [];
      }),
    parameters.slice(call.index, call.index + 1).flatMap(({ type }) => withChoices(type)),
  );
}

/** Undefined where the cursor stands neither in a string nor at an option's key. */
function inArguments(
  session: Session,
  code: string,
  { brackets, string }: Cursor,
): Completions | undefined {
  const at = brackets.findLastIndex(({ opener }) => opener === '(');
  const [call, ...inside] = at === -1 ? [] : brackets.slice(at);
  const wanted = call && wantedAt(session, call, inside);
  const [name = '', object = '', owner = ''] = call?.callee.split('.').reverse() ?? [];
  const chip = chipOf(owner) ?? chipOf('dev');
  const suggested = (first?: string): readonly string[] =>
    (chip && session.catalog.operation(object, name)?.suggest?.(chip, first)) ?? [];

  const inner = inside.at(-1);
  if (!string) {
    if (!wanted || !inner?.isAtKey) return undefined;
    const declared = wanted.flatMap(({ fields = {} }) => Object.keys(fields));
    const keys = [...declared, ...(call.index === 1 && call.first ? suggested(call.first) : [])];
    const unused = keys.filter((key) => !inner.keys.includes(key));
    return matching(unused, /\w*$/.exec(code)?.[0] ?? '', ': ');
  }

  const { quote, text } = string;
  const files = (): Completions => fileNames(text, quote, true);
  if (name === 'open' || name === 'use')
    return orElse(matching(deviceNames(session), text, `${quote})`), files);
  if (name === 'help') return matching(helpTopics(session.catalog), text, `${quote})`);
  if (name === 'allow') return matching(PERMISSIONS, text, quote);
  if (!wanted || wanted.some(({ path }) => path)) return files();
  const choices = wanted.flatMap(({ typeText }) =>
    typeText.startsWith("'") ? typeText.replaceAll("'", '').split(' | ') : [],
  );
  return matching([...choices, ...(call.index === 0 && !inner ? suggested() : [])], text, quote);
}

function inCode(session: Session, code: string): Completions {
  const [typed, path, stem = ''] = MEMBER_PATH.exec(code.slice(-200)) ?? [];
  if (typed === undefined || path === undefined) return NOTHING;
  const names = memberNames(valueAt(path.split('.').slice(0, -1)));
  if (path !== '')
    return matching(
      names.map((name) => path + name),
      typed,
    );
  const tools = code.trimStart() === stem ? toolNames(session.catalog) : [];
  // Node's own hundred globals would bury the shell's few.
  const own = matching([...names.filter((name) => !isNodeGlobal(name)), ...tools], typed);
  return typed === '' ? own : orElse(own, () => matching(names, typed));
}

function candidates(session: Session, input: string): Completions {
  const line = input.slice(input.lastIndexOf('\n') + 1);
  if (/^\.\w*$/.test(input)) return matching(DOT_COMMANDS, input);
  const cursor = cursorAfter(input);
  const isInside = line !== input && cursorAfter(input.slice(0, -line.length)).brackets.length > 0;
  return (
    (isInside ? undefined : inCommand(session, line)) ??
    inArguments(session, input, cursor) ??
    inCode(session, input)
  );
}

/** `input` is all of it that stands before the cursor. */
export function complete(session: Session, input: string): Completions {
  try {
    const [found, typed] = candidates(session, input.slice(-LONGEST_CONTEXT));
    const sorted = [...new Set(found)].sort();
    // The first and the last have as much in common as all of them.
    return [
      sorted.toSpliced(MOST_CANDIDATES, Math.max(0, sorted.length - MOST_CANDIDATES - 1)),
      typed,
    ];
  } catch {
    // A plugin's suggestions may fail, and running the line will say why.
    return NOTHING;
  }
}
