// The views that an operation can name for its result.
import { type View, type ViewName, hex } from '../../plugins/contract/index.js';
import { wasSilent } from '../../plugins/i2c/cage-answers.js';
import { busTitle } from '../../plugins/i2c/cage.js';
import type { I2cFinding } from '../../plugins/i2c/index.js';
import type { DumpBlock } from '../../plugins/mstdump/dump.js';
import { safeLine } from '../../transports/core/safe-text.js';
import { paint } from './text.js';

const BYTES_PER_ROW = 16;
const DWORDS_PER_ROW = 4;

const digits = (value: number, count: number): string => hex(value, count).slice(2);

function rowsOf(length: number, perRow: number, row: (start: number) => string): string {
  return Array.from({ length: Math.ceil(length / perRow) }, (_, at) => row(at * perRow)).join('\n');
}

export function hexDump(bytes: Uint8Array, base = 0): string {
  return rowsOf(bytes.length, BYTES_PER_ROW, (start) => {
    const row = [...bytes.subarray(start, start + BYTES_PER_ROW)];
    const codes = row.map((byte, index) => digits(byte, 2) + (index === 7 ? ' ' : '')).join(' ');
    const text = row.map((byte) => (byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : '.'));
    return `${paint.dim(digits(base + start, 8))}  ${codes.padEnd(48)}  |${text.join('')}|`;
  });
}

function dwordRows(values: readonly number[], base: number): string {
  return rowsOf(values.length, DWORDS_PER_ROW, (start) => {
    const row = values.slice(start, start + DWORDS_PER_ROW).map((value) => hex(value, 8));
    return `${paint.dim(`${hex(base + start * 4, 8)}:`)} ${row.join(' ')}`;
  });
}

const I2C_MARKS = { busy: 'UU', timeout: 'TT', skipped: '??', alias: '==', unreachable: '??' };
const ADAPTER_LEGEND =
  '-- no answer   UU owned by a driver   TT timed out   ?? adapter cannot probe';
const CAGE_LEGEND = '-- no answer   == may be an alias of the module   ?? firmware cannot tell';

function i2cGrid(findings: readonly I2cFinding[]): string {
  const cage = findings.find((finding) => 'bus' in finding);
  function cell(address: number): string {
    const state = findings.find((finding) => finding.address === address)?.state;
    if (state === 'present') return paint.green.bold(digits(address, 2));
    if (state) return paint.yellow(I2C_MARKS[state]);
    if (address < 0x08 || address > 0x77) return '  ';
    return paint.dim(cage && !wasSilent(address, cage.addressing) ? '??' : '--');
  }
  const across = Array.from({ length: 16 }, (_, column) => column);
  const header = `   ${across.map((column) => digits(column, 1).padStart(3)).join('')}`;
  const grid = rowsOf(0x80, 16, (start) =>
    `${digits(start, 2)}: ${across.map((column) => cell(start + column)).join(' ')}`.trimEnd(),
  );
  const legend = paint.dim(cage ? CAGE_LEGEND : ADAPTER_LEGEND);
  const bus = cage ? `${safeLine(busTitle(cage))}, through firmware` : "the I2C adapter's";
  return `${header}\n${grid}\n${legend}\nBus: ${bus}`;
}

/** `base` is the operation's first argument, for the views that show addresses. */
const VIEWS: Record<ViewName, (result: never, base: number) => string> = {
  hex: (value: number | number[]) =>
    [value]
      .flat()
      .map((each) => paint.yellow(hex(each, 8)))
      .join('\n'),
  dwords: dwordRows,
  bytes: hexDump,
  celsius: (degrees: number) => `${paint.yellow(degrees)} °C`,
  dump: (blocks: DumpBlock | DumpBlock[]) =>
    [blocks]
      .flat()
      .map(({ values, address }) => dwordRows(values, address))
      .join('\n'),
  i2cGrid,
};

export function shellView(name: string | undefined): View | undefined {
  if (name === undefined || !Object.hasOwn(VIEWS, name)) return undefined;
  return (result, { firstArgument }) =>
    VIEWS[name as ViewName](result, typeof firstArgument === 'number' ? firstArgument : 0);
}
