import { extname } from 'node:path';
import {
  MftshError,
  type TaskContext,
  type ValueOf,
  taskOptions,
  types,
  writeWhole,
} from '../../contract/index.js';
import { Acquisition } from '../acquisition.js';
import type { Entry } from '../entry.js';
import { FIRMWARE, GATE } from '../options.js';
import {
  type Clock,
  type Format,
  csvFormat,
  jsonLinesFormat,
  makeClock,
  textFormat,
  traceEventFormat,
} from './formats.js';
import { vcdFormat } from './vcd.js';

export const FORMAT_NAMES = ['text', 'jsonl', 'csv', 'perfetto', 'vcd'] as const;
type Name = (typeof FORMAT_NAMES)[number];

const FORMATS: Record<Name, (clock: Clock) => Format> = {
  text: textFormat,
  jsonl: jsonLinesFormat,
  csv: csvFormat,
  perfetto: traceEventFormat,
  vcd: vcdFormat,
};
const BY_EXTENSION: Partial<Record<string, Name>> = {
  '.txt': 'text',
  '.log': 'text',
  '.jsonl': 'jsonl',
  '.csv': 'csv',
  '.json': 'perfetto',
  '.vcd': 'vcd',
};
const ONE_TICK_A_NANOSECOND = 1000;

export const exportOptions = taskOptions({
  format: {
    type: types.oneOf(FORMAT_NAMES),
    summary: 'By the extension unless given: .txt, .jsonl, .csv, .json or .vcd.',
  },
  megahertz: {
    type: types.positiveNumber,
    summary:
      "The device's clock, for a trace without host times. Otherwise a tick is drawn as 1 ns.",
  },
  irisc: FIRMWARE.irisc,
  ...GATE,
});

export async function exportTrace(
  context: TaskContext,
  file: string,
  options: ValueOf<typeof exportOptions> = {},
): Promise<{ file: string; format: string; events: number }> {
  context.need('savedTrace');
  const name = options.format ?? BY_EXTENSION[extname(file).toLowerCase()];
  if (!name)
    throw new MftshError('bad-argument', `the name ${file} tells no format`, {
      hint: `Give one of: ${FORMAT_NAMES.join(', ')}.`,
    });
  const format = FORMATS[name](makeClock(options.megahertz ?? ONE_TICK_A_NANOSECOND));

  async function pass(take: (entries: Entry[]) => void): Promise<void> {
    const acquisition = new Acquisition(context, 'trace', options);
    try {
      while (!acquisition.gate.ending) {
        take(acquisition.pump(0));
        await context.checkpoint();
      }
    } finally {
      acquisition.close();
    }
  }

  let events = 0;
  await writeWhole(file, async (output) => {
    if (format.survey) await pass((entries) => format.survey?.(entries));
    output.write(format.head());
    await pass((entries) => {
      output.write(format.body(entries));
      events += entries.length;
    });
    output.write(format.tail());
  });
  return { file, format: name, events };
}
