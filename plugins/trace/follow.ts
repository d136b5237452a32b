// An acquisition as a stream of events.
import { type TaskContext, type TraceEvent, hasCode } from '../contract/index.js';
import { Acquisition, type Tool } from './acquisition.js';
import { type Entry, POLL_MS, addToLoss, loss, toEvent } from './entry.js';
import type { TraceOptions } from './options.js';

const MOST_WAITING = 1 << 16;
const SLICE_MS = 20;
const READS_PER_VISIT = 16;

export async function* followInBatches(
  context: TaskContext,
  tool: Tool,
  options: TraceOptions = {},
): AsyncGenerator<TraceEvent[], void> {
  const acquisition = new Acquisition(context, tool, options);
  const { gate, isSaved } = acquisition;
  const waiting: Entry[] = [];
  let failure: Error | undefined;

  /** A live trace goes on while its reader is busy, up to a limit, and counts what it then drops. */
  function visit(): void {
    try {
      for (let reads = 0; reads < READS_PER_VISIT && !gate.ending && !failure; reads++) {
        for (const each of acquisition.pump(0)) {
          if (waiting.length < MOST_WAITING) waiting.push(each);
          else addToLoss((waiting[MOST_WAITING] ??= loss(each.timeUs, 'consumer', 0)), 1);
        }
        if (acquisition.restMs > 0) break;
      }
    } catch (error) {
      if (!hasCode(error, 'interrupted')) failure = error as Error;
    }
  }
  const visits = isSaved ? undefined : setInterval(visit, POLL_MS).unref();

  /** Also runs on cancellation, because a reader that has walked away never resumes us. */
  function stop(): void {
    clearInterval(visits);
    try {
      acquisition.close();
    } catch (error) {
      context.warn(`could not put the tracer back as it was: ${(error as Error).message}`);
    }
  }

  context.signal.addEventListener('abort', stop);
  try {
    while (waiting.length > 0 || !(gate.ending ?? failure)) {
      const entries = waiting.length > 0 ? waiting.splice(0) : acquisition.pump(SLICE_MS);
      if (entries.length > 0) yield entries.map(toEvent);
      if (!gate.ending && waiting.length === 0) await context.sleep(acquisition.restMs);
    }
    if (failure) throw failure;
  } finally {
    stop();
  }
}

export async function* follow(
  context: TaskContext,
  tool: Tool,
  options?: TraceOptions,
): AsyncGenerator<TraceEvent, void> {
  for await (const events of followInBatches(context, tool, options))
    for (const event of events) yield event;
}
