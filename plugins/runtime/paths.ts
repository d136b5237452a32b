// Finds the file names and devices among an operation's arguments, by their declared types.
import { expandHome } from '../../transports/core/user-folders.js';
import { isRecord, takes } from '../contract/conversion.js';
import type { Parameter, ValueType } from '../contract/parameters.js';

export interface Replacers {
  readonly path: (path: string, use: 'read' | 'write') => string;
  readonly device?: (given: unknown) => unknown;
}

export function reachesOutside({
  path,
  device,
  element,
  member,
  fields = {},
  choices = [],
}: ValueType): boolean {
  const parts = [
    element ?? member ?? [],
    choices,
    Object.values(fields).map(({ type }) => type),
  ].flat();
  return path !== undefined || device === true || parts.some(reachesOutside);
}

function replaced(type: ValueType, value: unknown, replace: Replacers): unknown {
  const { path, device, element, member, fields, choices } = type;
  if (path && typeof value === 'string') return replace.path(expandHome(value), path);
  if (device && replace.device) return replace.device(value);
  if (choices) {
    // A choice that fits only once it is converted must be confined as well.
    const fitting = choices.filter((choice) => takes(choice, value));
    return fitting.reduce((mapped, choice) => replaced(choice, mapped, replace), value);
  }
  if (element && Array.isArray(value)) return value.map((item) => replaced(element, item, replace));
  if (!(fields ?? member) || !isRecord(value)) return value;
  const entries = Object.entries(value).map(([key, item]) => {
    const itemType = fields && Object.hasOwn(fields, key) ? fields[key]?.type : member;
    return [key, itemType ? replaced(itemType, item, replace) : item];
  });
  return Object.fromEntries(entries);
}

export function mapArguments(
  parameters: readonly Parameter[],
  args: readonly unknown[],
  replace: Replacers,
): unknown[] {
  return args.map((argument, index) => {
    const type = parameters[index]?.type;
    return type ? replaced(type, argument, replace) : argument;
  });
}
