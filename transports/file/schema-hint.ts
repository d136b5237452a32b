// The nearest right name for a key or a choice that a valibot schema refused.
import type * as v from 'valibot';
import { withNearest } from '../core/nearest.js';

/** The members by which the kinds of schema hold other schemas, or their names. */
interface Shape {
  readonly entries?: Readonly<Record<string, Shape>>;
  readonly options?: readonly unknown[];
  readonly item?: Shape;
  readonly value?: Shape;
  readonly wrapped?: Shape;
  readonly pipe?: readonly (Shape & { readonly kind: string })[];
  readonly getter?: (input: unknown) => Shape;
}

/** Looks through optional, lazy and piped schemas to the one that describes `input`. */
function unwrapped(shape: Shape | undefined, input: unknown): Shape | undefined {
  const inner =
    shape?.wrapped ??
    shape?.getter?.(input) ??
    shape?.pipe?.findLast(({ kind }) => kind === 'schema');
  return inner ? unwrapped(inner, input) : shape;
}

function hintFor(
  schema: Shape,
  { path, input, expected }: v.BaseIssue<unknown>,
): string | undefined {
  let shape: Shape | undefined = schema;
  let keys: string[] = [];
  for (const { key, input: holder } of path ?? []) {
    const { entries = {}, item, value }: Shape = unwrapped(shape, holder) ?? {};
    keys = Object.keys(entries);
    shape = item ?? value ?? entries[String(key)];
  }
  if (typeof input !== 'string') return undefined;
  const choices = unwrapped(shape, input)?.options?.filter((each) => typeof each === 'string');
  return withNearest(input, expected === 'never' ? keys : (choices ?? []));
}

/** A misspelt key is also a missing one, so its issue need not be the first. */
export function nearestHint(
  schema: v.GenericSchema,
  issues: readonly v.BaseIssue<unknown>[],
): string | undefined {
  const place = ({ path }: v.BaseIssue<unknown>): unknown => path?.at(-1)?.input;
  return issues
    .filter((issue, index) => index === 0 || (issues[0] && place(issue) === place(issues[0])))
    .map((issue) => hintFor(schema as Shape, issue))
    .find((hint) => hint !== undefined);
}
