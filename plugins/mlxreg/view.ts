import { type View, hex } from '../contract/index.js';
import { type Values, fieldsOfResult } from './access.js';
import type { Field, Place, Register } from './register.js';

/** By the name that was asked for. A script's copy of a result is known only by that. */
const lastFields = new Map<unknown, Map<string, Field> | undefined>();

export function noted(asked: unknown, values: Values): Values {
  lastFields.set(asked, fieldsOfResult.get(values));
  return values;
}

const bitsText = ({ offset, bit, width }: Place): string =>
  `${hex(offset, 2)}[${width > 1 ? `${bit + width - 1}:` : ''}${bit}]`;

export const showValues: View<Values> = (values, { firstArgument, paint, safe, table }) => {
  const fields = fieldsOfResult.get(values) ?? lastFields.get(firstArgument);
  const rows = Object.entries(values).map(([name, value]) => {
    const field = fields?.get(name);
    const meaning =
      Object.entries(field?.enums ?? {}).find(([, each]) => each === value)?.[0] ?? '';
    const style = value ? paint.yellow : paint.dim;
    const figures = value === null ? ['-', ''] : [hex(value), String(value)];
    return [
      safe(name),
      paint.dim(field ? bitsText(field) : ''),
      ...figures.map((each) => style(each)),
      paint.cyan(safe(meaning)),
    ];
  });
  return table(['field', 'bits', 'hex', 'decimal', 'meaning'], rows);
};

export const showDescription: View<Register> = (
  { name, id, bytes, description, fields },
  { paint, safe, table, columns },
) => {
  const rows = fields.map((field) => [
    safe(field.when.length > 0 ? `${field.parent}.${field.name}` : field.name),
    bitsText(field),
    safe(field.access),
    paint.dim(safe(field.description.replace(/\s+/g, ' ').slice(0, Math.max(30, columns - 60)))),
  ]);
  return `${paint.bold(safe(name))} ${hex(id)}, ${bytes} bytes. ${safe(description)}\n${table(['field', 'bits', 'access', 'description'], rows)}`;
};
