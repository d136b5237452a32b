// The name that someone who made a slip most likely meant.
import leven from 'leven';

/** Comparing is quadratic, and nobody mistypes a name this long. */
const LONGEST_NAME = 100;
const MOST_SLIPS = 3.5;
/** Too small to outweigh a slip, even once for each letter. */
const TIE_BREAK = 0.0005;

const bare = (name: string): string => name.toLowerCase().replace(/[-_]/g, '');

function isSwapOf(typed: string, name: string): boolean {
  const at = typed.split('').findIndex((letter, index) => letter !== name[index]);
  return (
    typed.slice(0, at) + typed.charAt(at + 1) + typed.charAt(at) + typed.slice(at + 2) === name
  );
}

/** Case, dashes and underscores cost nothing, and two swapped letters count as one slip. */
function slipsBetween(typed: string, name: string): number {
  const [shorter, longer] = typed.length < name.length ? [typed, name] : [name, typed];
  const excess = longer.length - shorter.length;
  if (shorter.length >= 4 && excess > 1 && longer.startsWith(shorter))
    return 1.5 + excess * TIE_BREAK;
  if (excess > MOST_SLIPS) return Infinity;
  const edits = leven(typed, name);
  if (edits === 2 && isSwapOf(typed, name)) return 0.9;
  // The first letter is the one least often wrong.
  return typed[0] === name[0] ? edits : edits + TIE_BREAK;
}

/** Undefined if none of `names` is near enough to be worth saying. */
export function nearestName(typed: string, names: Iterable<string>): string | undefined {
  if (typed.length > LONGEST_NAME) return undefined;
  const wanted = bare(typed);
  let nearest: string | undefined;
  let fewest = wanted.length < 3 ? 0.95 : Math.min(MOST_SLIPS, 0.6 + wanted.length / 4);
  for (const name of names) {
    const slips = name === typed ? Infinity : slipsBetween(wanted, bare(name));
    if (slips < fewest) [nearest, fewest] = [name, slips];
  }
  return nearest;
}

/** A hint that leads with the nearest of `names`, if any is near, and goes on with `rest`. */
export function withNearest(
  typed: string,
  names: Iterable<string>,
  rest?: string,
): string | undefined {
  const nearest = nearestName(typed, names);
  if (nearest === undefined) return rest;
  return `Did you mean ${nearest}?${rest === undefined ? '' : ` ${rest}`}`;
}
