// The captures of this process, by id.
import { type Context, MftshError, type TaskContext, messageOf } from '../../contract/index.js';
import type { Tool } from '../acquisition.js';
import { POLL_MS } from '../entry.js';
import type { CaptureOptions } from '../options.js';
import { Capture, type CaptureStatus } from './capture.js';

const MOST_RUNNING = 64;
const MOST_REMEMBERED = 256;

const captures: Capture[] = [];
let lastId = 0;

const hasEnded = ({ state }: CaptureStatus): boolean => state === 'finished' || state === 'failed';

function begin(context: TaskContext, tool: Tool, file: string, options: CaptureOptions): Capture {
  if (captures.filter(({ status }) => !hasEnded(status)).length === MOST_RUNNING) {
    throw new MftshError('bad-argument', `at most ${MOST_RUNNING} captures run at once`);
  }
  const capture = new Capture(++lastId, context, tool, file, options);
  if (captures.push(capture) > MOST_REMEMBERED)
    captures.splice(
      captures.findIndex(({ status }) => hasEnded(status)),
      1,
    );
  return capture;
}

export async function startCapture(
  context: TaskContext,
  tool: Tool,
  file: string,
  options: CaptureOptions = {},
): Promise<CaptureStatus> {
  if (!options.background) {
    const capture = begin(context, tool, file, options);
    await capture.run();
    await context.checkpoint();
    return capture.status;
  }
  return new Promise((resolve, reject) => {
    context
      .inBackground(async (own) => {
        const capture = begin(own, tool, file, options);
        const stop = (): void => capture.stop('stopped');
        options.signal?.addEventListener('abort', stop);
        resolve(capture.status);
        await capture
          .run()
          .catch((error: unknown) => own.warn(`capture ${capture.id} failed: ${messageOf(error)}`));
        options.signal?.removeEventListener('abort', stop);
      })
      .catch(reject);
  });
}

export function capturesOf({ device }: Context): Capture[] {
  return captures.filter(({ devices }) => devices.includes(device.name));
}

/** With no id, the latest. */
export function findCapture(context: Context, id: number | undefined): Capture {
  const capture = capturesOf(context).findLast((each) => each.id === (id ?? each.id));
  if (capture) return capture;
  throw new MftshError(
    'bad-argument',
    `${context.device.name} has no capture${id === undefined ? '' : ` ${id}`}`,
    { hint: 'dev.trace.captures() lists them.' },
  );
}

export async function waitFor(
  context: TaskContext,
  capture: Capture,
  untilTrigger: boolean,
): Promise<CaptureStatus> {
  while (!hasEnded(capture.status) && !(untilTrigger && capture.status.triggered))
    await context.sleep(POLL_MS / 4);
  return capture.status;
}
