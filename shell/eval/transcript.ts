// The input that worked at the prompt, and the script that `.save` makes of it.
import { isBuiltin } from 'node:module';
import { dirname, relative, resolve } from 'node:path';
import type { AnyNode, ImportDeclaration } from 'acorn';
import { Edits, around } from '../code/edits.js';
import { parseJavaScript } from '../code/parse.js';
import {
  type Place,
  boundNames,
  declaredNames,
  isGlobalVar,
  isTopLevel,
  ownerOf,
  placesIn,
} from '../code/walk.js';
import { siteOf } from './compile.js';
import type { Run } from './evaluate.js';
import { isUsersName } from './globals.js';
import type { Wait } from './helpers.js';

interface WorkedCode {
  readonly run: Run;
  readonly file: string | undefined;
  readonly isStartUp: boolean;
  /** Names of pending results that it took for their values with no wait. */
  readonly usedAsValues: ReadonlyMap<string, Wait>;
}

/** A script cannot run a tool's line, or a system command. */
export type Worked = WorkedCode | { readonly command: string };

interface Parsed extends WorkedCode {
  readonly places: Place[];
}

const FOR_A_PERSON = /^\s*(help|view|top)\b(\(.*\))?;?\s*$/s;
const NEEDS_SEMICOLON = /^((Expression|Return|Throw|Break|Continue)Statement|VariableDeclaration)$/;
const SETTLED = `/** Awaits the results inside lists and plain objects too, as the prompt does. */
async function settled(given) {
  const value = await given;
  if (Array.isArray(value)) return Promise.all(value.map(settled));
  if (value?.constructor !== Object) return value;
  const members = await settled(Object.values(value));
  return Object.fromEntries(Object.keys(value).map((key, index) => [key, members[index]]));
}`;

const declaredIn = ({ places }: Parsed): string[] =>
  places.filter(isTopLevel).flatMap(({ node }) => declaredNames(node));
const namesIn = ({ places }: Parsed): string[] =>
  places.flatMap(({ node }) => (node.type === 'Identifier' ? node.name : []));

function changedIn({ places, usedAsValues }: Parsed): string[] {
  const targets = places.flatMap(({ node }) => {
    if (node.type === 'UpdateExpression') return node.argument;
    return 'left' in node && /^(AssignmentE|For)/.test(node.type) ? node.left : [];
  });
  return [...targets.flatMap(boundNames), ...usedAsValues.keys()];
}

/** The prompt lets a name be declared again, a constant be changed, and `x = 1` make a global. */
function namesOf(inputs: readonly Parsed[]): { needVar: Set<string>; loose: string[] } {
  const declared = inputs.flatMap(declaredIn);
  const changed = inputs.flatMap(changedIn);
  const vars = inputs.flatMap(({ places }) =>
    places.filter(isGlobalVar).flatMap(({ node }) => declaredNames(node)),
  );
  return {
    needVar: new Set(
      declared.filter((name, at) => declared.indexOf(name) !== at || changed.includes(name)),
    ),
    loose: [...new Set(changed)].filter(
      (name) =>
        name !== 'dev' && isUsersName(name) && !declared.includes(name) && !vars.includes(name),
    ),
  };
}

function addAwait({ node, parent }: Place, wait: Wait, edits: Edits): void {
  const isTight = /^((Call|Member)Expression|Identifier)$/.test(node.type);
  if (wait === 'all') edits.wrap(node, 'await settled(', ')');
  else edits.wrap(node, isTight ? 'await ' : 'await (', isTight ? '' : ')');
  if (/^(Member|Binary)Expression$/.test(parent?.node.type ?? '')) edits.wrap(node, '(', ')');
}

function redeclare(place: Place, needVar: ReadonlySet<string>, edits: Edits): void {
  const { node } = place;
  const [name, ...others] = isTopLevel(place) ? declaredNames(node) : [];
  if (name === undefined || ![name, ...others].some((each) => needVar.has(each))) return;
  if (node.type === 'VariableDeclaration')
    edits.replace({ start: node.start, end: node.start + node.kind.length }, 'var');
  else if (node.type !== 'ImportDeclaration') edits.wrap(node, `var ${name} = `, ';');
}

interface Settings {
  readonly needVar: ReadonlySet<string>;
  readonly keepsLast: boolean;
  readonly target: string;
  readonly imported: Set<string>;
}

/** One statement for each name that no earlier input has imported. */
function newImports(
  { specifiers, source }: ImportDeclaration,
  input: Parsed,
  settings: Settings,
): string {
  const given = String(source.value);
  const path = relative(dirname(settings.target), resolve(dirname(input.file ?? '.'), given));
  const from = JSON.stringify(given.startsWith('.') ? path.replace(/^(?!\.\.\/)/, './') : given);
  if (specifiers.length === 0) return `import ${from};`;
  const unseen = specifiers.filter(({ local }) => !settings.imported.has(local.name));
  for (const { local } of unseen) settings.imported.add(local.name);
  const statements = unseen.map(({ type, start, end }) => {
    const text = input.run.javaScript.slice(start, end);
    return `import ${type === 'ImportSpecifier' ? `{ ${text} }` : text} from ${from};`;
  });
  return statements.join('\n');
}

function asScript(input: Parsed, settings: Settings): string {
  const { run, places, usedAsValues } = input;
  const hoisted: AnyNode[] = [];
  const { javaScript, waits, shown } = run;
  const edits = new Edits(javaScript);
  for (const place of places.toReversed()) {
    const { node, parent } = place;
    const text = javaScript.slice(node.start, node.end);
    const isExpression = /Expression$|Identifier|Literal/.test(node.type);
    const wait = isExpression ? waits.get(siteOf(node)) : undefined;
    if (wait) addAwait(place, wait, edits);
    const isWhole = parent?.node.type === 'ExpressionStatement' && !ownerOf(place);
    const result = isWhole ? shown.get(siteOf(node)) : undefined;
    if (result && node.type === 'SequenceExpression') edits.wrap(node, '(', ')');
    if (result === 'stream') edits.wrap(node, 'for await (const item of ', ') print(item)');
    if (result === 'value') edits.wrap(node, settings.keepsLast ? 'print(_ = ' : 'print(', ')');
    if (
      NEEDS_SEMICOLON.test(node.type) &&
      !text.endsWith(';') &&
      !/^For/.test(parent?.node.type ?? '')
    )
      edits.wrap(node, '', ';');
    redeclare(place, settings.needVar, edits);
    if (node.type === 'ExportNamedDeclaration')
      edits.replace({ start: node.start, end: node.declaration?.start ?? node.end }, '');
    if (node.type === 'ImportDeclaration') edits.replace(node, newImports(node, input, settings));
    // As an assignment it is no longer there from the start.
    const isReassigned = declaredNames(node).some((name) => settings.needVar.has(name));
    if (node.type === 'FunctionDeclaration' && isTopLevel(place) && isReassigned)
      hoisted.push(node);
  }
  const hashbang = /^#!.*/.exec(javaScript)?.[0] ?? '';
  edits.replace({ start: 0, end: hashbang.length }, '');
  const pieces = [
    ...hoisted.flatMap((each) => [each, '\n']),
    ...around(hoisted, javaScript.length, ''),
  ];
  const awaits = [...usedAsValues].map(
    ([name, wait]) => `${name} = await ${wait === 'one' ? name : `settled(${name})`};`,
  );
  return [...awaits, edits.render(pieces).text.trim()].join('\n');
}

/** The REPL offers Node's modules as globals. */
function nodeImports(inputs: readonly Parsed[]): string[] {
  const owners = inputs.flatMap(({ places }) =>
    places.flatMap(({ node }) =>
      node.type === 'MemberExpression' && node.object.type === 'Identifier' ? node.object.name : [],
    ),
  );
  const declared = inputs.flatMap(({ places }) =>
    places.flatMap(({ node }) => declaredNames(node)),
  );
  return [...new Set(owners)]
    .filter((name) => isBuiltin(name) && name in globalThis && !/^(console|process)$/.test(name))
    .filter((name) => !declared.includes(name))
    .map((name) => `import ${name} from 'node:${name}';`);
}

/** It has an `await` wherever the prompt waited. `target` is the file that it is for. */
export function scriptBody(worked: readonly Worked[], target: string): string {
  const parsed = new Map<Worked, Parsed>();
  for (const each of worked) {
    if ('run' in each && !FOR_A_PERSON.test(each.run.javaScript))
      parsed.set(each, { ...each, places: placesIn(parseJavaScript(each.run.javaScript)) });
  }
  const used = new Set(
    [...parsed.values()].flatMap((each) => (each.isStartUp ? [] : namesIn(each))),
  );
  for (const [key, each] of parsed)
    if (each.isStartUp && !declaredIn(each).some((name) => used.has(name))) parsed.delete(key);

  const inputs = [...parsed.values()];
  const { needVar, loose } = namesOf(inputs);
  const keepsLast = used.has('_') && !inputs.flatMap(declaredIn).includes('_');
  const settings = { needVar, keepsLast, target, imported: new Set<string>() };
  const body = worked.flatMap((each) => {
    if ('command' in each)
      return `// A script cannot run this command: ${JSON.stringify(each.command)}`;
    const input = parsed.get(each);
    return input ? asScript(input, settings) : [];
  });
  const names = new Set([...loose, ...(keepsLast ? ['_'] : [])]);
  const head = names.size > 0 ? [`let ${[...names].join(', ')};`] : [];
  const waitsForAll = inputs.some(({ run, usedAsValues }) =>
    [...run.waits.values(), ...usedAsValues.values()].includes('all'),
  );
  return [...nodeImports(inputs), ...head, ...body, ...(waitsForAll ? ['', SETTLED] : []), ''].join(
    '\n',
  );
}
