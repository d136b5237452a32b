// The formats of an export. Each turns batches of events into text.
import { createRequire } from 'node:module';
import { type Entry, toEvent } from '../entry.js';
import { plainLine } from '../view.js';

export interface Format {
  /** A first pass over every event, for a format that must declare things up front. */
  survey?(entries: readonly Entry[]): void;
  head(): string;
  body(entries: readonly Entry[]): string;
  tail(): string;
}

/** Microseconds since the first event. It never runs backwards, which viewers cannot draw. */
export type Clock = (entry: Entry) => number;

/** Without the host's time, ticks at `megahertz`. An event with neither takes the last time. */
export function makeClock(megahertz: number): Clock {
  let [latest, first, usesTicks] = [0, NaN, false];
  return ({ timeUs, ticks }) => {
    if (Number.isNaN(first)) usesTicks = timeUs === null;
    const time = usesTicks ? Number(ticks ?? NaN) / megahertz : (timeUs ?? NaN);
    if (Number.isNaN(first)) first = time;
    if (time - first > latest) latest = time - first;
    return latest;
  };
}

const plain = (value: unknown): unknown => (typeof value === 'bigint' ? String(value) : value);
const jsonOf = (value: object): string => JSON.stringify(value, (_key, member) => plain(member));

function lines(line: (entry: Entry) => string, head = ''): Format {
  return {
    head: () => head,
    body: (entries) => entries.map((each) => `${line(each)}\n`).join(''),
    tail: () => '',
  };
}

export const textFormat = (): Format => lines((each) => plainLine(toEvent(each)));
export const jsonLinesFormat = (): Format => lines((each) => jsonOf(toEvent(each)));

export function csvFormat(): Format {
  const { stringify } = createRequire(import.meta.url)(
    'csv-stringify/sync',
  ) as typeof import('csv-stringify/sync');
  const columns = [
    'time',
    'timestamp',
    'pciAddress',
    'kind',
    'source',
    'message',
    'value',
    'cause',
  ] as const;
  // A spreadsheet would run a message that starts like a formula.
  const asText = (text: string): string => (/^\s*[=+\-@]|^[\t\r]/.test(text) ? `'${text}` : text);
  const rowOf = (each: Entry): unknown[] => {
    const event = toEvent(each);
    return columns.map((key) =>
      typeof event[key] === 'string' ? asText(event[key]) : plain(event[key]),
    );
  };
  return {
    head: () => `${columns.join(',')}\n`,
    body: (entries) => stringify(entries.map(rowOf), { quoted_match: /[\r;\t]/ }),
    tail: () => '',
  };
}

/** A card is a process and a source is a thread. Source: the Trace Event Format of Chromium. */
export function traceEventFormat(clock: Clock): Format {
  const ids = new Map<string, number>();
  let written = 0;

  function records(each: Entry): object[] {
    const { kind, source, message, value, ticks, cause } = each;
    const card = each.pciAddress ?? 'mftsh';
    const names: object[] = [];
    const idOf = (key: string, announce: (id: number) => object): number => {
      if (!ids.has(key)) names.push(announce(ids.set(key, ids.size + 1).size));
      return ids.get(key) ?? 0;
    };
    const pid = idOf(JSON.stringify([card]), (id) => ({
      ph: 'M',
      name: 'process_name',
      pid: id,
      args: { name: card },
    }));
    const ts = clock(each);
    if (kind === 'sample' && value !== null)
      return [...names, { ph: 'C', name: source, pid, ts, args: { value: Number(value) } }];
    const tid = idOf(JSON.stringify([card, source]), (id) => ({
      ph: 'M',
      name: 'thread_name',
      pid,
      tid: id,
      args: { name: source },
    }));
    return [
      ...names,
      {
        ph: 'i',
        s: kind === 'message' ? 't' : 'g',
        name: message,
        cat: kind,
        pid,
        tid,
        ts,
        args: { ticks, cause },
      },
    ];
  }

  return {
    head: () => '{"traceEvents":[\n',
    body: (entries) =>
      entries
        .flatMap(records)
        .map((record) => (written++ === 0 ? '' : ',\n') + jsonOf(record))
        .join(''),
    tail: () => '\n]}\n',
  };
}
