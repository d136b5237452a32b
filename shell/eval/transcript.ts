// The input that worked at the prompt, and the script that `.save` makes of it.
import { dirname, relative, resolve } from 'node:path';
import type { AnyNode } from 'acorn';
import { Edits } from '../code/edits.js';
import { parseJavaScript } from '../code/parse.js';
import { type Place, declaredNames, lastName, ownerOf, placesIn, plainPath } from '../code/walk.js';
import { siteOf } from './compile.js';
import type { Run } from './evaluate.js';

interface WorkedCode {
  readonly run: Run;
  readonly file: string | undefined;
  readonly isStartUp: boolean;
  /** Names of pending results that it took for their values with no wait. */
  readonly usedAsValues: readonly string[];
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

const isTopLevel = ({ parent }: Place): boolean =>
  /^(Program|Export)/.test(parent?.node.type ?? '');
const declaredIn = ({ places }: Parsed): string[] =>
  places.filter(isTopLevel).flatMap(({ node }) => declaredNames(node));
const namesIn = ({ places }: Parsed): string[] =>
  places.flatMap(({ node }) => (node.type === 'Identifier' ? node.name : []));

function changedIn({ places, usedAsValues }: Parsed): string[] {
  const targets = places.flatMap(({ node }) => {
    if (node.type === 'UpdateExpression') return node.argument;
    return 'left' in node && /^(AssignmentE|For)/.test(node.type) ? node.left : [];
  });
  const names = targets.flatMap((target) =>
    declaredNames({ type: 'VariableDeclaration', declarations: [{ id: target }] } as AnyNode),
  );
  return [...names, ...usedAsValues];
}

/** The prompt lets a name be declared again, a constant be changed, and `x = 1` make a global. */
function namesOf(inputs: readonly Parsed[]): { needVar: Set<string>; loose: string[] } {
  const declared = inputs.flatMap(declaredIn);
  const changed = inputs.flatMap(changedIn);
  const local = inputs.flatMap(({ places }) =>
    places.flatMap(({ node }) =>
      'params' in node ? node.params.map((each) => lastName(each)) : declaredNames(node),
    ),
  );
  return {
    needVar: new Set(
      declared.filter((name, at) => declared.indexOf(name) !== at || changed.includes(name)),
    ),
    loose: [...new Set(changed)].filter((name) => name !== 'dev' && !local.includes(name)),
  };
}

function addAwait({ node, parent }: Place, wait: 'one' | 'all', edits: Edits): void {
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

function asScript({ run, places, file, usedAsValues }: Parsed, settings: Settings): string {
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
    if (node.type !== 'ImportDeclaration') continue;
    const from = String(node.source.value);
    if (settings.imported.has(text)) edits.replace(node, '');
    else if (from.startsWith('.')) {
      const path = relative(dirname(settings.target), resolve(dirname(file ?? '.'), from));
      edits.replace(node.source, JSON.stringify(path.startsWith('../') ? path : `./${path}`));
    }
    settings.imported.add(text);
  }
  const body = edits.render().text.replace(/^#!.*/, '').trim();
  return [...usedAsValues.map((name) => `${name} = await ${name};`), body].join('\n');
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
  const waitsForAll = inputs.some(({ run }) => [...run.waits.values()].includes('all'));
  return [...head, ...body, ...(waitsForAll ? ['', SETTLED] : []), ''].join('\n');
}

/** Whether a script uses what the sandbox lacks. */
export function needsNode(body: string): boolean {
  return placesIn(parseJavaScript(body)).some(({ node }) => {
    if (node.type === 'ImportDeclaration')
      return !/^(\.|mftsh$|(node:)?(fs|fs\/promises|path)$)/.test(String(node.source.value));
    const root = plainPath(node)?.[0] ?? '';
    return (
      node.type === 'ImportExpression' ||
      /^(require|process|Buffer|set(Timeout|Interval))$/.test(root)
    );
  });
}
