// `view()` and `top()` at the prompt.
import { type Device, MftshError, type TraceEvent } from '../../plugins/contract/index.js';
import { cancelStream, operationOf } from '../../plugins/runtime/bind.js';
import { pathOf } from '../../plugins/runtime/device.js';
import { commandHost, viewTrace } from '../commands/command-host.js';
import type { Host } from '../host.js';

/** Ends the stream as soon as the viewer closes, even while it waits for an event. */
async function* untilAborted(
  events: AsyncGenerator<TraceEvent>,
  signal: AbortSignal,
): AsyncGenerator<TraceEvent[]> {
  signal.addEventListener('abort', () => cancelStream(events));
  for await (const event of events) yield [event];
}

/** `subject` is a device, the name of a saved trace, or a stream of trace events. */
export async function view(host: Host, subject: unknown, options?: object): Promise<void> {
  if (operationOf(Object(subject) as object)?.view === 'traceEvent') {
    return viewTrace(host, {
      title: 'trace',
      saved: false,
      open: (signal) => untilAborted(subject as AsyncGenerator<TraceEvent>, signal),
    });
  }
  const isFile = typeof subject === 'string' || Array.isArray(subject);
  if (!isFile && pathOf(subject) !== 'dev') {
    throw new MftshError(
      'bad-argument',
      'view takes a device, the name of a saved trace, or a trace stream',
    );
  }
  const { name, info, trace } = isFile
    ? host.session.openWith('openTrace', [subject])
    : (subject as Device);
  const saved = info.capabilities.includes('savedTrace');
  return viewTrace(host, {
    title: name,
    saved,
    open: (signal) => trace.batches({ ...options, signal }),
  });
}

export async function top(host: Host): Promise<void> {
  const opened: Device[] = [];
  try {
    await host.session.catalog
      .command('top')
      ?.run(
        [],
        commandHost(host, { json: host.output.json, allow: [], defaultDevice: undefined }, opened),
      );
  } finally {
    host.output.flush();
    for (const device of opened) device.close();
  }
}
