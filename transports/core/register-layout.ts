import { extract, insert, lowBits } from './bits.js';
import { MftshError } from './errors.js';
import type { AccessRegisters } from './target.js';

/** The byte offset of a big-endian dword, the field's lowest bit in it, and its width. */
export type FieldPlace = readonly [offset: number, bit: number, width: number];

export interface RegisterLayout<Field extends string = string> {
  readonly name: string;
  readonly id: number;
  readonly bytes: number;
  readonly fields: Readonly<Record<Field, FieldPlace>>;
  /** The fields that choose the instance. */
  readonly indexes?: readonly NoInfer<Field>[];
  /** The fields that a set may change. */
  readonly writable?: readonly NoInfer<Field>[];
  /** For one member of a union: the index that selects it, and its value. */
  readonly selector?: readonly [field: NoInfer<Field>, value: number];
}

export function layout<Field extends string>(
  register: RegisterLayout<Field>,
): RegisterLayout<Field> {
  return register;
}

/** Bit `bit` of the 128-bit mask at 0x08 of a PCAM or MCAM reply, where bit 127 comes first. */
export function capabilityPlace(bit: number): FieldPlace {
  return [0x08 + 4 * (3 - (bit >> 5)), bit & 31, 1];
}

export type FieldValues<Field extends string> = Record<Field, number>;

export function encode<Field extends string>(
  layout: RegisterLayout<Field>,
  values: Partial<FieldValues<NoInfer<Field>>>,
  data: Buffer = Buffer.alloc(layout.bytes),
): Buffer {
  const chosen = layout.selector ? [layout.selector] : [];
  for (const [name, value] of [...chosen, ...(Object.entries(values) as [Field, number][])]) {
    const [offset, bit, width] = layout.fields[name];
    if (!Number.isInteger(value) || value < 0 || value > lowBits(width)) {
      const problem = `${value} does not fit the ${width} bits of ${layout.name}.${name}`;
      throw new MftshError('bad-argument', problem);
    }
    data.writeUInt32BE(insert(data.readUInt32BE(offset), bit, width, value), offset);
  }
  return data;
}

export function decode<Field extends string>(
  layout: RegisterLayout<Field>,
  data: Buffer,
): FieldValues<Field> {
  const values = {} as FieldValues<Field>;
  for (const name of Object.keys(layout.fields) as Field[]) {
    const [offset, bit, width] = layout.fields[name];
    values[name] = extract(data.readUInt32BE(offset), bit, width);
  }
  return values;
}

export function getRegister<Field extends string>(
  registers: AccessRegisters,
  layout: RegisterLayout<Field>,
  indexes: Partial<FieldValues<NoInfer<Field>>> = {},
): FieldValues<Field> {
  const data = encode(layout, indexes);
  return decode(layout, registers.access({ id: layout.id, method: 'get', data }));
}

export function setRegister<Field extends string>(
  registers: AccessRegisters,
  layout: RegisterLayout<Field>,
  values: Partial<FieldValues<NoInfer<Field>>>,
): void {
  registers.access({ id: layout.id, method: 'set', data: encode(layout, values) });
}
