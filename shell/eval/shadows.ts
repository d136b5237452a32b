// The shell shares its globals with the user's code. So where that code declares a name that the
// shell needs, as `function process(data)` does, it gets a name of its own from then on.
import { Edits } from '../code/edits.js';
import { parseJavaScript } from '../code/parse.js';
import type { Code } from '../code/syntax.js';
import { type Place, declaredNames, isGlobalVar, isTopLevel, placesIn } from '../code/walk.js';

const NEEDED = new Set([
  ...['process', 'performance', 'setTimeout', 'setInterval', 'setImmediate', 'queueMicrotask'],
  ...['Object', 'Array', 'String', 'Number', 'Math', 'JSON', 'Map', 'Set', 'Promise', 'Error'],
  ...['Date', 'RegExp', 'Symbol', 'Reflect', 'Function', 'Buffer', 'URL', 'AbortController'],
]);

function rename({ node, parent }: Place, name: string, edits: Edits): void {
  const outer = parent?.node;
  const isKey = outer && 'key' in outer && outer.key === node && !Reflect.get(outer, 'computed');
  const isMember = outer?.type === 'MemberExpression' && outer.property === node && !outer.computed;
  if (outer?.type === 'ImportSpecifier') {
    const isShort = outer.imported.start === outer.local.start;
    if (outer.local === node) edits.replace(node, isShort ? `${name} as ${name}$` : `${name}$`);
  } else if (isKey) {
    if ('shorthand' in outer && outer.shorthand) edits.replace(node, `${name}: ${name}$`);
  } else if (!isMember) {
    const property = outer?.type === 'AssignmentPattern' ? parent?.parent?.node : outer;
    const isShorthand = property?.type === 'Property' && property.key.start === node.start;
    if (!isShorthand || property.computed) edits.replace(node, `${name}$`);
  }
}

export class Shadows {
  readonly #names = new Set<string>();

  apply(code: Code): Code {
    const places = placesIn(code.program);
    for (const place of places) {
      for (const name of isGlobalVar(place) || isTopLevel(place) ? declaredNames(place.node) : [])
        if (NEEDED.has(name)) this.#names.add(name);
    }
    if (this.#names.size === 0) return code;

    const edits = new Edits(code.javaScript);
    for (const place of places) {
      const { node } = place;
      if (node.type === 'Identifier' && this.#names.has(node.name)) rename(place, node.name, edits);
    }
    const { text, sourceOffset } = edits.render();
    const typedOffset = (offset: number): number => code.typedOffset(sourceOffset(offset));
    return { ...code, javaScript: text, program: parseJavaScript(text), typedOffset };
  }
}
