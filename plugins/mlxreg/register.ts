// A register as the database, or mftsh itself, describes it.
import { extract, insert } from '../contract/index.js';

export interface Place {
  /** Of its big-endian dword, in bytes. */
  readonly offset: number;
  readonly bit: number;
  readonly width: number;
}

export interface Field extends Place {
  readonly name: string;
  /** RO, RW, WO, INDEX or OP. */
  readonly access: string;
  readonly description: string;
  readonly enums: Readonly<Record<string, number>> | null;
  /** The structure that holds it, which tells it from a namesake. */
  readonly parent: string;
  /** For a member of a union: it is live while each of these selectors has its value. */
  readonly when: readonly (Place & { readonly value: number })[];
}

export interface Register {
  readonly name: string;
  readonly id: number;
  readonly bytes: number;
  readonly description: string;
  readonly fields: readonly Field[];
}

export function valueAt(data: Buffer, { offset, bit, width }: Place): number | null {
  return offset + 4 <= data.length ? extract(data.readUInt32BE(offset), bit, width) : null;
}

export function setAt(data: Buffer, { offset, bit, width }: Place, value: number): void {
  data.writeUInt32BE(insert(data.readUInt32BE(offset), bit, width, value), offset);
}

/** The fields that mean something in `data`, each under a name that no other has. */
export function liveFields({ fields }: Register, data: Buffer): Map<string, Field> {
  const live = new Map<string, Field>();
  const copies = new Map<string, number>();
  for (const field of fields) {
    if (!field.when.every((selector) => valueAt(data, selector) === selector.value)) continue;
    const longName = `${field.parent}.${field.name}`;
    let name = live.has(field.name) ? longName : field.name;
    while (live.has(name)) {
      const copy = (copies.get(longName) ?? 1) + 1;
      copies.set(longName, copy);
      name = `${longName}#${copy}`;
    }
    live.set(name, field);
  }
  return live;
}
