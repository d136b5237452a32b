import { type View, hex } from '../contract/index.js';
import type { Values } from './access.js';
import type { Place, Register } from './register.js';
import { fieldsOf } from './result-fields.js';

const bitsText = ({ offset, bit, width }: Place): string =>
  `${hex(offset, 2)}[${width > 1 ? `${bit + width - 1}:` : ''}${bit}]`;

/** Where two databases fit a copy and differ, nothing is better than a guess. */
const agreed = ([first = '', ...others]: string[]): string =>
  others.every((other) => other === first) ? first : '';

export const showValues: View<Values> = (values, { firstArgument, paint, safe, table }) => {
  const layouts = fieldsOf(values, firstArgument);
  const rows = Object.entries(values).map(([name, value]) => {
    const fields = layouts.flatMap((layout) => layout.get(name) ?? []);
    const meanings = fields.map(
      ({ enums }) => Object.entries(enums ?? {}).find(([, each]) => each === value)?.[0] ?? '',
    );
    const style = value ? paint.yellow : paint.dim;
    const figures = value === null ? ['-', ''] : [hex(value), String(value)];
    return [
      safe(name),
      paint.dim(agreed(fields.map(bitsText))),
      ...figures.map((each) => style(each)),
      paint.cyan(safe(agreed(meanings))),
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
