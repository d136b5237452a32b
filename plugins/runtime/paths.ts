// Finds the file names among an operation's arguments, by their declared types.
import type { ValueType } from '../contract/parameters.js';

export function takesPath({ path, element, fields = {}, choices = [] }: ValueType): boolean {
  const parts = [element ?? [], choices, Object.values(fields).map(({ type }) => type)].flat();
  return path !== undefined || parts.some(takesPath);
}

/** Replaces each file name in `value`, wherever its declared type has one. */
export function mapPaths(
  type: ValueType,
  value: unknown,
  replace: (path: string, use: 'read' | 'write') => string,
): unknown {
  const { path, element, fields, choices } = type;
  if (path && typeof value === 'string') return replace(value, path);
  if (choices) {
    const fitting = choices.filter((choice) => choice.accepts(value));
    return fitting.reduce((mapped, choice) => mapPaths(choice, mapped, replace), value);
  }
  if (element && Array.isArray(value)) return value.map((item) => mapPaths(element, item, replace));
  if (!fields || typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  const entries = Object.entries(value as Record<string, unknown>).map(([key, member]) => {
    const field = Object.hasOwn(fields, key) ? fields[key] : undefined;
    return [key, field ? mapPaths(field.type, member, replace) : member];
  });
  return Object.fromEntries(entries);
}
