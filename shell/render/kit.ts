import { Chalk } from 'chalk';
import type { ViewKit } from '../../plugins/contract/index.js';
import { safeLine } from '../../transports/core/safe-text.js';
import { isTerminal } from './streams.js';
import { table } from './table.js';
import { paint } from './text.js';

const BARS = '▁▂▃▄▅▆▇█';
const forced = new Chalk({ level: 1 });

export function sparkline(values: readonly number[], width: number): string {
  const shown = width >= 1 ? values.slice(-width) : [];
  const [least, most] = [Math.min(...shown), Math.max(...shown)];
  return shown
    .map((value) => BARS[Math.round(((value - least) / (most - least || 1)) * (BARS.length - 1))])
    .join('');
}

export function viewKit(firstArgument?: unknown, colour = false): ViewKit {
  return {
    firstArgument,
    safe: safeLine,
    paint: colour ? forced : paint,
    table,
    sparkline,
    columns: (isTerminal('stdout') && process.stdout.columns) || 100,
  };
}
