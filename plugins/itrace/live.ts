import {
  MftshError,
  type TaskContext,
  type ValueOf,
  hasTracepoint,
  hold,
  release,
  taskOptions,
  types,
} from '../contract/index.js';
import { LEVELS, maskOf, planMaskChange } from './mask.js';
import { type TraceEvent, TracepointParser } from './tracepoint-text.js';

export const streamOptions = taskOptions({
  mask: {
    type: types.either(types.dword, types.list(types.text, 32)),
    summary: 'The classes to switch on while the stream runs, by name or as a number.',
  },
  level: {
    type: types.either(types.oneOf(LEVELS), types.integer(0, LEVELS.length - 1)),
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

export async function* liveEvents(
  context: TaskContext,
  { mask, level, count = Infinity, seconds = Infinity }: ValueOf<typeof streamOptions> = {},
): AsyncGenerator<TraceEvent, void> {
  checkTraceable(context);
  const wanted = {
    mask: mask === undefined ? undefined : maskOf(context.identity().chip, mask),
    level: typeof level === 'string' ? LEVELS.indexOf(level) : level,
  };
  const tracepoint = context.need('tracepoint');
  const change = (mask ?? level) === undefined ? undefined : planMaskChange(context, wanted);
  const reader = tracepoint.open();

  let stopFailure: Error | undefined;
  /** Also runs on cancellation, because a consumer that has walked away never resumes us. */
  function stop(): void {
    try {
      reader.close();
      if (change) release(change);
    } catch (error) {
      stopFailure ??= error as Error;
    }
  }

  async function* events(): AsyncGenerator<TraceEvent, void> {
    const parser = new TracepointParser();
    const end = performance.now() + seconds * 1000;
    let left = count;
    while (performance.now() < end) {
      const text = reader.read();
      for (const event of parser.push(text)) {
        if (event.pciAddress !== null && !tracepoint.functions.includes(event.pciAddress)) continue;
        yield event;
        if (--left === 0) return;
      }
      await (text === '' ? context.sleep(IDLE_POLL_MS) : context.checkpoint());
    }
  }

  context.signal.addEventListener('abort', stop);
  try {
    if (change) {
      hold(change);
      change.apply();
      if (!change.restoresExactly) yield MASK_UNKNOWN;
    }
    yield* events();
  } finally {
    stop();
    // eslint-disable-next-line no-unsafe-finally -- a mask left on matters more than why we stopped
    if (stopFailure) throw stopFailure;
  }
}
