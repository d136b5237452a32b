// What the trace viewer draws.
import { hex } from '../../plugins/contract/index.js';
import { safeLine } from '../../transports/core/safe-text.js';
import { sparkline } from '../render/kit.js';
import { paint } from '../render/text.js';
import type { Row, TraceWindow } from './trace-window.js';

export interface ViewerState {
  readonly title: string;
  readonly window: TraceWindow;
  readonly rows: readonly Row[];
  readonly mode: string;
  /** Whether more of a saved trace is still unread. */
  readonly isPartial: boolean;
  readonly perSecond: number | null;
  readonly filter: string;
  readonly search: string;
  readonly found: number;
  readonly shift: number;
  readonly footer: string | undefined;
}

const KEYS = 'q quit  space pause  ↑↓←→ scroll  g G ends  / search  n N next  f filter';
const WIDE_COLUMNS = 110;
const NAME_COLUMNS = 26;
const VALUE_COLUMNS = 14;

const count = (value: number): string => Math.round(value).toLocaleString('en-US');
const seriesHeight = ({ series }: TraceWindow, rows: number): number =>
  Math.min(series.size, Math.floor(rows / 4));

export const listHeight = (window: TraceWindow, rows: number): number =>
  Math.max(1, rows - 2 - seriesHeight(window, rows));

function statusLine(
  { title, window, mode, isPartial, perSecond, filter }: ViewerState,
  columns: number,
): string {
  const facts = [
    `${count(window.events)}${isPartial ? '+' : ''} events`,
    perSecond === null ? [] : `${count(perSecond)}/s`,
    `${count(window.losses)} ${window.losses === 1 ? 'loss' : 'losses'}`,
    filter === '' ? [] : `filter ${safeLine(filter)}`,
    mode,
  ]
    .flat()
    .join('  ');
  const room = Math.max(0, columns - facts.length - 3);
  const line = ` ${safeLine(title)
    .slice(room > 0 ? -room : Infinity)
    .padEnd(room)} ${facts} `;
  return (window.losses > 0 ? paint.inverse.red : paint.inverse)(line);
}

/** A counter's slope says more than its ever-rising value. */
function seriesLine([name, values]: [string, number[]], columns: number): string {
  const steps = values.slice(1).map((value, index) => value - (values[index] ?? 0));
  const isCounter = steps.length > 2 && steps.every((step) => step > 0);
  const bars = sparkline(isCounter ? steps : values, columns - NAME_COLUMNS - VALUE_COLUMNS - 3);
  return `${safeLine(name).slice(-NAME_COLUMNS).padEnd(NAME_COLUMNS)}${String(values.at(-1)).padStart(VALUE_COLUMNS)} ${isCounter ? 'Δ' : ' '} ${paint.cyan(bars)}`;
}

function highlighted(text: string, search: string, style: (text: string) => string): string {
  const at =
    search === ''
      ? -1
      : (search === search.toLowerCase() ? text.toLowerCase() : text).indexOf(search);
  if (at === -1) return style(text);
  return (
    style(text.slice(0, at)) +
    paint.inverse(text.slice(at, at + search.length)) +
    style(text.slice(at + search.length))
  );
}

function rowLine(
  { number, event, repeats }: Row,
  { search, found, shift }: ViewerState,
  columns: number,
): string {
  const { time, timestamp, pciAddress, source, message, kind, lost } = event;
  const ticks = timestamp === null ? '' : hex(timestamp, 12);
  const card = safeLine(pciAddress ?? '')
    .replace(/^0000:/, '')
    .padEnd(7);
  const place = [
    (time?.toFixed(6) ?? ticks).padStart(14),
    card,
    ...(columns >= WIDE_COLUMNS && time !== null ? [ticks.padEnd(14)] : []),
  ];
  const style =
    kind === 'loss' ? paint.red : kind === 'message' || kind === 'sample' ? String : paint.yellow;
  const flags =
    (lost && kind !== 'loss' ? paint.red('[lost] ') : '') +
    (repeats > 1 ? paint.magenta(`×${count(repeats)} `) : '');
  const text = safeLine(
    (kind === 'sample' ? `= ${message}` : message).slice(shift, shift + columns),
  );
  return `${number === found ? '>' : ' '}${paint.dim(place.join(' '))} ${highlighted(safeLine(source), search, paint.cyan)} ${flags}${highlighted(text, search, style)}`;
}

export function viewerFrame(state: ViewerState, columns: number, rows: number): string[] {
  const { window, footer } = state;
  const series = [...window.series]
    .sort(([, a], [, b]) => Number(b.length > 1) - Number(a.length > 1))
    .slice(0, seriesHeight(window, rows));
  const list = Array.from({ length: listHeight(window, rows) }, (_, at) => state.rows[at]).map(
    (row) => (row ? rowLine(row, state, columns) : ''),
  );
  return [
    statusLine(state, columns),
    ...series.map((each) => seriesLine(each, columns)),
    ...list,
    footer ? paint.yellow(safeLine(footer)) : paint.dim(KEYS),
  ].slice(0, rows);
}
