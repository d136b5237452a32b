// Shows a value that no operation claims, by its shape. It never runs a getter.
import { inspect } from 'node:util';
import { type Device, hex } from '../../plugins/contract/index.js';
import { pathOf } from '../../plugins/runtime/device.js';
import { safeLine, safeLines } from '../../transports/core/safe-text.js';
import { fittedTo, tableInBands } from './fit.js';
import { columns } from './table.js';
import { paint } from './text.js';
import { hexDump } from './views.js';

type Row = Record<string, unknown>;

/** Keys whose numbers people read in hex, and the digits to show. */
const HEX_KEYS: [RegExp, number][] = [
  [/^(address|value|mask)$|Address$/, 8],
  [/^revision$|[a-z]Id$/, 2],
];

const isScalar = (value: unknown): boolean => value === null || typeof value !== 'object';

function isFlatRecord(value: unknown): value is Row {
  if (isScalar(value) || Object.getPrototypeOf(value) !== Object.prototype) return false;
  const members = Object.values(Object.getOwnPropertyDescriptors(value));
  return (
    members.length > 0 &&
    members.every(
      ({ get, value: member }: { get?: unknown; value?: unknown }) =>
        !get && (isScalar(member) || (Array.isArray(member) && member.every(isScalar))),
    )
  );
}

function cell(key: string, value: unknown): string {
  if (value === null || value === undefined) return paint.dim('-');
  if (Array.isArray(value)) return value.map((each) => cell(key, each)).join(', ');
  const hexDigits = HEX_KEYS.find(([pattern]) => pattern.test(key))?.[1];
  if (hexDigits && Number.isInteger(value) && (value as number) >= 0) {
    return hex(value as number, hexDigits);
  }
  return safeLine(typeof value === 'string' ? value : inspect(value));
}

function describePart(path: string, part: object): string {
  if (typeof part === 'function') return `${path}: ${paint.dim(`see help(${path})`)}`;
  if (path !== 'dev') return `${path}: ${Object.keys(part).join(', ')}`;
  const objects = Object.entries(part).filter(
    ([, member]) => typeof member === 'object' && pathOf(member),
  );
  return showValue({ ...(part as Device).info, objects: objects.map(([name]) => name) });
}

export function showValue(value: unknown): string {
  if (typeof value === 'string') return safeLines(value);
  if (value instanceof Uint8Array) return value.length > 0 ? hexDump(value) : paint.dim('no bytes');
  const path = pathOf(value);
  if (path !== undefined) return describePart(path, value as object);
  if (isFlatRecord(value)) {
    const rows = Object.entries(value).map(([key, each]) => [
      paint.dim(safeLine(key)),
      cell(key, each),
    ]);
    return fittedTo('stdout', columns(rows));
  }
  if (Array.isArray(value) && value.length > 0 && value.every(isFlatRecord)) {
    const rows = value;
    // A column with nothing in it only takes room.
    const keys = [...new Set(rows.flatMap((row) => Object.keys(row)))].filter((key) =>
      rows.some((row) => row[key] !== null),
    );
    return tableInBands(
      keys.map(safeLine),
      rows.map((row) => keys.map((key) => cell(key, row[key]))),
    );
  }
  return inspect(value, { colors: paint.level > 0, depth: 4 });
}
