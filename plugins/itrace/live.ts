import {
  MftshError,
  type TaskContext,
  type TraceEvent,
  type TraceSource,
  type ValueOf,
  hasTracepoint,
  release,
  taskOptions,
  types,
} from '../contract/index.js';
import { type Setting, borrowSetting, classesType, levelType, wantedSetting } from './mask.js';
import { TracepointParser } from './tracepoint-text.js';

export const streamOptions = taskOptions({
  mask: {
    type: classesType,
    summary: 'The classes to switch on while the stream runs, by name or as a number.',
  },
  level: {
    type: levelType,
    summary: 'The lowest level to emit while the stream runs.',
  },
  count: { type: types.integer(1, Number.MAX_SAFE_INTEGER), summary: 'Stop after so many events.' },
  seconds: { type: types.seconds, summary: 'Stop after so long.' },
});

const IDLE_POLL_MS = 20;
const MASK_UNKNOWN: TraceEvent = {
  timestamp: null,
  source: 'mftsh',
  message: 'this firmware cannot report its trace mask, so the mask will be left at 0',
  lost: false,
  pciAddress: null,
};

function checkTraceable(context: TaskContext): void {
  const { chip, recovery } = context.identity();
  // This throws the reason why firmware cannot be reached.
  if (recovery) context.need('registers');
  if (hasTracepoint(chip)) return;
  throw new MftshError('no-public-mechanism', `no public mechanism reads a ${chip.name} trace`, {
    hint: 'dev.dump.cr() shows the state of its registers.',
  });
}

function kernelSource(context: TaskContext, wanted: Partial<Setting>): TraceSource {
  checkTraceable(context);
  const tracepoint = context.need('tracepoint');
  const reader = tracepoint.open();
  const parser = new TracepointParser();
  try {
    const borrowed = Object.keys(wanted).length > 0 ? borrowSetting(context, wanted) : undefined;
    const notices = borrowed?.restoresExactly === false ? [MASK_UNKNOWN] : [];
    return {
      read: () => [
        ...notices.splice(0),
        ...parser
          .push(reader.read())
          .filter(
            ({ pciAddress }) => pciAddress === null || tracepoint.functions.includes(pciAddress),
          ),
      ],
      close(): void {
        try {
          reader.close();
        } finally {
          if (borrowed) release(borrowed.holding);
        }
      },
    };
  } catch (error) {
    reader.close();
    throw error;
  }
}

export async function* liveEvents(
  context: TaskContext,
  { mask, level, count = Infinity, seconds = Infinity }: ValueOf<typeof streamOptions> = {},
): AsyncGenerator<TraceEvent, void> {
  const wanted = wantedSetting(context.identity().chip, mask, level);
  const source = (context.backend('traceSource') ?? kernelSource)(context, wanted);
  const stop = (): void => source.close();
  context.signal.addEventListener('abort', stop);
  try {
    const end = performance.now() + seconds * 1000;
    let left = count;
    while (performance.now() < end) {
      const events = source.read();
      for (const event of events) {
        yield { timestamp: null, source: 'plugin', lost: false, pciAddress: null, ...event };
        if (event !== MASK_UNKNOWN && --left === 0) return;
      }
      await (events.length === 0 ? context.sleep(IDLE_POLL_MS) : context.checkpoint());
    }
  } finally {
    if (!context.signal.aborted) stop();
  }
}
