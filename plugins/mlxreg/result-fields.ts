// The fields behind a result, for its view. A script's copy has only its values to go by.
import { numberIn } from '../contract/index.js';
import type { Values } from './access.js';
import { type Field, type Register, liveFields, setAt } from './register.js';

type Layout = ReadonlyMap<string, Field>;

const layoutOfResult = new WeakMap<object, Layout>();
/** They belong to the open databases, so the set does not grow with the number of calls. */
const registersInUse = new Set<Register>();

export function noteResult(values: Values, register: Register, layout: Layout): void {
  layoutOfResult.set(values, layout);
  registersInUse.add(register);
}

/** A result holds its own selectors. Each round puts those of one more level of unions in place. */
function layoutChosenBy(values: Values, register: Register): Layout {
  const levels = register.fields.reduce((most, { when }) => Math.max(most, when.length), 0);
  const data = Buffer.alloc(register.bytes);
  for (let level = 0; level < levels; level++) {
    for (const [name, field] of liveFields(register, data)) {
      const value = values[name];
      const isInside = field.offset + 4 <= data.length;
      if (field.when.length === level && typeof value === 'number' && isInside)
        setAt(data, field, value);
    }
  }
  return liveFields(register, data);
}

/** `asked` is the register's name or id. A copy may fit the register of several databases. */
export function fieldsOf(values: Values, asked: unknown): Layout[] {
  const known = layoutOfResult.get(values);
  if (known) return [known];
  const wanted = String(asked).toUpperCase();
  const layouts = [...registersInUse]
    .filter(({ name, id }) => name.toUpperCase() === wanted || id === numberIn(wanted))
    .map((register) => layoutChosenBy(values, register));
  const names = Object.keys(values);
  const exact = layouts.filter(
    (layout) => layout.size === names.length && names.every((name) => layout.has(name)),
  );
  return exact.length > 0 ? exact : layouts;
}
