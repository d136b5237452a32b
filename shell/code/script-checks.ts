// The two changes that are made to a script's code. Neither adds a line.
import type { AnyNode } from 'acorn';
import { Edits, type Rendered } from './edits.js';
import { parseJavaScript } from './parse.js';
import { HELPERS, type OperationNames, printedCalls, untrappedUses } from './uses.js';
import { type Place, placesIn } from './walk.js';

/** What rewritten code calls, in a script and at the prompt. */
export interface ScriptHelpers {
  /** Takes a pending result for its value, where nothing can wait. */
  now(value: unknown): unknown;
  forget(): void;
  /** `value` with its origin, if it came from an operation of that name since `forget`. */
  viewed(viewer: unknown, name: string, forgotten: undefined, value: unknown): unknown;
}

/** `viewer` is the code for the function that gets the value. */
export function viewCall(edits: Edits, node: AnyNode, name: string, viewer: string): void {
  edits.wrap(node, `${HELPERS}.viewed(${viewer}, '${name}', ${HELPERS}.forget(), (`, '))');
}

function placesOf(javaScript: string): Place[] {
  try {
    return placesIn(parseJavaScript(javaScript));
  } catch {
    // The engine says what is wrong with it, if anything is.
    return [];
  }
}

/** Refuses a pending result that no trap would notice, and gives `print(call)` the call's view. */
export function withChecks(javaScript: string, names: OperationNames): Rendered {
  const edits = new Edits(javaScript);
  const places = placesOf(javaScript);
  for (const { node } of untrappedUses(places, names)) edits.wrap(node, `${HELPERS}.now(`, ')');
  for (const [node, name] of printedCalls(places, names)) viewCall(edits, node, name, 'print');
  return edits.render();
}
