// Finds the file names and devices among an operation's arguments, by their declared types.
import type { Parameter, ValueType } from '../contract/parameters.js';

export interface Replacers {
  readonly path: (path: string, use: 'read' | 'write') => string;
  readonly device?: (given: unknown) => unknown;
}

export function reachesOutside({
  path,
  device,
  element,
  fields = {},
  choices = [],
}: ValueType): boolean {
  const parts = [element ?? [], choices, Object.values(fields).map(({ type }) => type)].flat();
  return path !== undefined || device === true || parts.some(reachesOutside);
}

function replaced(type: ValueType, value: unknown, replace: Replacers): unknown {
  const { path, device, element, fields, choices } = type;
  if (path && typeof value === 'string') return replace.path(value, path);
  if (device && replace.device) return replace.device(value);
  if (choices) {
    const fitting = choices.filter((choice) => choice.accepts(value));
    return fitting.reduce((mapped, choice) => replaced(choice, mapped, replace), value);
  }
  if (element && Array.isArray(value)) return value.map((item) => replaced(element, item, replace));
  if (!fields || typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  const entries = Object.entries(value as Record<string, unknown>).map(([key, member]) => {
    const field = Object.hasOwn(fields, key) ? fields[key] : undefined;
    return [key, field ? replaced(field.type, member, replace) : member];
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
