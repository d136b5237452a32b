// Value Change Dump (IEEE 1364). A sampled source is a signal, and any other source an event.
import { MftshError } from '../../contract/index.js';
import type { Entry } from '../entry.js';
import type { Clock, Format } from './formats.js';

interface Signal {
  readonly card: string;
  readonly name: string;
  readonly code: string;
  type: 'event' | 'wire' | 'real';
  bits: number;
}

const MOST_SIGNALS = 1 << 16;

const identifier = (text: string): string => text.replace(/\W/g, '_').slice(0, 200) || '_';
const isSample = ({ kind }: Entry): boolean => kind === 'sample';
const keyOf = (each: Entry): string =>
  `${Number(isSample(each))} ${each.pciAddress ?? ''} ${each.source}`;

export function vcdFormat(clock: Clock): Format {
  const signals = new Map<string, Signal>();
  const names = new Set<string>();
  let lastTime = -1;

  function declare(each: Entry): Signal {
    if (signals.size === MOST_SIGNALS)
      throw new MftshError('bad-file', `a VCD file holds at most ${MOST_SIGNALS} sources`);
    const card = identifier(each.pciAddress ?? 'mftsh');
    let name = identifier(each.source);
    if (names.has(`${card} ${name}`)) name += `_${signals.size}`;
    names.add(`${card} ${name}`);
    const signal: Signal = {
      card,
      name,
      code: `s${signals.size.toString(36)}`,
      type: isSample(each) ? 'wire' : 'event',
      bits: 1,
    };
    signals.set(keyOf(each), signal);
    return signal;
  }

  function change({ type, code }: Signal, { value }: Entry): string {
    if (type === 'event') return `1${code}`;
    return type === 'real' ? `r${value ?? 'nan'} ${code}` : `b${value?.toString(2) ?? 'x'} ${code}`;
  }

  return {
    survey(entries): void {
      for (const each of entries) {
        const signal = signals.get(keyOf(each)) ?? declare(each);
        const { value } = each;
        if (signal.type === 'event' || value === null) continue;
        if (value < 0 || !Number.isInteger(Number(value)))
          [signal.type, signal.bits] = ['real', 64];
        else signal.bits = Math.max(signal.bits, value.toString(2).length);
      }
    },
    head(): string {
      const all = [...signals.values()];
      const scopes = [...new Set(all.map(({ card }) => card))].flatMap((card) => [
        `$scope module ${card} $end`,
        ...all
          .filter((signal) => signal.card === card)
          .map(({ type, bits, code, name }) => `$var ${type} ${bits} ${code} ${name} $end`),
        '$upscope $end',
      ]);
      return [
        '$version mftsh $end',
        '$timescale 1ns $end',
        ...scopes,
        '$enddefinitions $end',
        '',
      ].join('\n');
    },
    body(entries): string {
      let text = '';
      for (const each of entries) {
        // A capture that is still being written may have grown since the survey.
        const signal = signals.get(keyOf(each));
        const time = Math.round(clock(each) * 1000);
        if (time > lastTime) text += `#${(lastTime = time)}\n`;
        if (signal) text += `${change(signal, each)}\n`;
      }
      return text;
    },
    tail: () => '',
  };
}
