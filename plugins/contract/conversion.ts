// Turns what a caller gave, such as '10ms' or '~/file', into the value that a type accepts.
import { expandHome } from '../../transports/core/user-folders.js';
import type { ValueType } from './parameters.js';

export type Conversion = Required<Pick<ValueType, 'convert' | 'advise'>>;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function holdsPath({ path, element, member, choices, fields }: ValueType): boolean {
  const inner = element ?? member;
  if (path) return true;
  if (inner) return holdsPath(inner);
  if (choices) return choices.some(holdsPath);
  return fields !== undefined && Object.values(fields).some(({ type }) => holdsPath(type));
}

/** Whether `given` is right as it stands. A file name may not be, since `~` is a name too. */
export function isFinal(type: ValueType, given: unknown): boolean {
  return type.accepts(given) && !holdsPath(type);
}

export function converted(type: ValueType, given: unknown): unknown {
  if (type.path && typeof given === 'string') return expandHome(given);
  return !type.convert || isFinal(type, given) ? given : type.convert(given);
}

/** Whether `given` is accepted once it is converted. */
export function takes(type: ValueType, given: unknown): boolean {
  return type.accepts(converted(type, given));
}

/** The caller's object is never changed. A key that has no type stays, for the check to refuse. */
export function convertedMembers(
  given: unknown,
  typeOf: (key: string) => ValueType | undefined,
): unknown {
  if (!isRecord(given)) return given;
  const changes = Object.entries(given).flatMap(([key, member]) => {
    const type = typeOf(key);
    const value = type && member !== undefined ? converted(type, member) : member;
    return Object.is(value, member) ? [] : [[key, value] as const];
  });
  return changes.length === 0 ? given : { ...given, ...Object.fromEntries(changes) };
}
