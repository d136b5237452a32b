// itrace and mlxtrace: two sources, with one way to filter, trigger, capture, read back and export.
import {
  type Context,
  type Methods,
  MftshError,
  type Plugin,
  type Support,
  type TraceEvent,
  type ValueOf,
  call,
  crossCheckedOn,
  fromFifthGeneration,
  hasTracepoint,
  stream,
  task,
  taskOptions,
  types,
} from '../contract/index.js';
import { markAll } from './acquisition.js';
import type { CaptureStatus } from './capture/capture.js';
import { capturesOf, findCapture, startCapture, waitFor } from './capture/registry.js';
import { exportOptions, exportTrace } from './export/export.js';
import { openTrace, traceFiles } from './files/open.js';
import { classesType, lastingSetting, levelType } from './firmware/mask.js';
import { listStrings, stringsOptions } from './firmware/strings.js';
import { follow, followInBatches } from './follow.js';
import { itraceCommand } from './itrace-command.js';
import { mlxtraceCommand } from './mlxtrace-command.js';
import {
  positive,
  samplerCaptureOptions,
  samplerOptions,
  traceCaptureOptions,
  traceOptions,
} from './options.js';
import { eventLine, showCapture } from './view.js';

const EVENT_TYPE =
  "{ timestamp: bigint | null; source: string; message: string; lost: boolean; cause: string | null; kind: 'message' | 'sample' | 'loss' | 'mark' | 'trigger' | 'notice'; " +
  'time: number | null; value: number | bigint | null; pciAddress: string | null }';
const STATUS_TYPE =
  "{ id: number; state: 'waiting' | 'running' | 'finished' | 'failed'; ending: string | null; files: string[]; events: number; losses: number; bytes: number; " +
  "triggered: boolean; dump: string | null; error: string | null; sampler: Record<'periodUs' | 'samples' | 'missed' | 'rateHz' | 'jitterMedianUs' | 'jitterP99Us' | 'jitterMaxUs', number> | null }";
const IN_BACKGROUND = "await dev.trace.capture('bg.mftrace', { background: true, count: 1 });";
const MAX_MARK_LENGTH = 4096;

const newFile = { name: 'file', summary: 'It must not exist yet.', type: types.outputPath };
const captureId = {
  name: 'id',
  summary: 'The latest capture unless given.',
  type: positive,
  optional: true,
};
const waitOptions = taskOptions({
  until: { type: types.oneOf(['end', 'trigger']), summary: 'The end unless given.' },
});
const noOptions = taskOptions({});
const onAnyChip = { permission: null, support: (): Support => 'public' };

function mark(context: Context, text: string): number {
  context.beforeChange();
  const takers = markAll(context.device.name, text.slice(0, MAX_MARK_LENGTH));
  if (takers > 0) return takers;
  throw new MftshError('bad-argument', `no capture or stream is running on ${context.device.name}`);
}

const traceOperations = {
  stream: stream<[options?: ValueOf<typeof traceOptions>], TraceEvent>({
    summary: "Follows firmware's trace messages through the mlx5 driver, or reads a saved trace.",
    details:
      'Firmware is nearly silent until classes are switched on. The mask is put back when the\nstream ends. view(dev) shows it in the viewer.',
    parameters: [traceOptions],
    returns: EVENT_TYPE,
    permission: null,
    example: "for await (const e of dev.trace.stream({ mask: ['ICMD'], count: 2 })) print(e)",
    view: 'traceEvent',
    run: (context, options) => follow(context, 'trace', options),
  }),

  batches: stream<[options?: ValueOf<typeof traceOptions>], TraceEvent[]>({
    summary: 'The same events, many at a time, which costs far less in a flood.',
    parameters: [traceOptions],
    returns: `${EVENT_TYPE}[]`,
    permission: null,
    example: 'for await (const events of dev.trace.batches({ count: 1 })) print(events.length)',
    run: (context, options) => followInBatches(context, 'trace', options),
  }),

  capture: task<[file: string, options?: ValueOf<typeof traceCaptureOptions>], CaptureStatus>({
    summary: 'Writes the same into a new file, which openTrace opens.',
    parameters: [newFile, traceCaptureOptions],
    returns: STATUS_TYPE,
    permission: null,
    example:
      "dev.trace.capture('hot.mftrace', { start: 'temperature > 40', before: 100, seconds: 0.1 })",
    view: 'capture',
    run: (context, file, options) => startCapture(context, 'trace', file, options),
  }),

  mask: call({
    summary: 'Reads which classes and levels firmware emits, or sets them until further notice.',
    details: 'Setting needs the write permission. Firmware without MTIM cannot report its mask.',
    parameters: [
      { name: 'classes', summary: 'By name, or as a number.', type: classesType, optional: true },
      { name: 'level', summary: 'The lowest level to emit.', type: levelType, optional: true },
    ],
    returns: '{ mask: number | null; classes: string[] | null; level: string | null }',
    permission: null,
    example: 'dev.trace.mask()',
    support: fromFifthGeneration('cx5'),
    run: lastingSetting,
  }),

  strings: task({
    summary: "Lists, searches or saves firmware's format strings.",
    details: 'No source confirms that firmware gives them to anyone but the driver.',
    parameters: [stringsOptions],
    returns: '{ address: number; format: string }[]',
    permission: null,
    example: "dev.trace.strings({ search: 'link' })",
    support: fromFifthGeneration(),
    run: listStrings,
  }),

  mark: call({
    summary: 'Puts a note into every capture and stream of this card, and says how many took it.',
    parameters: [
      { name: 'text', summary: 'Its first 4,096 characters are kept.', type: types.text },
    ],
    returns: 'number',
    ...onAnyChip,
    example:
      "await dev.trace.capture('bg.mftrace', { background: true }); dev.trace.mark('cable out'); await dev.trace.stop()",
    run: mark,
  }),

  captures: call({
    summary: 'Lists the captures of this card, of firmware and of the sampler.',
    parameters: [],
    returns: `${STATUS_TYPE}[]`,
    ...onAnyChip,
    example: 'dev.trace.captures()',
    view: 'capture',
    run: (context) => capturesOf(context).map(({ status }) => status),
  }),

  wait: task<[id?: number, options?: ValueOf<typeof waitOptions>], CaptureStatus>({
    summary: 'Waits for a background capture to end, or for its trigger.',
    parameters: [captureId, waitOptions],
    returns: STATUS_TYPE,
    ...onAnyChip,
    example: `${IN_BACKGROUND} await dev.trace.wait()`,
    view: 'capture',
    run: (context, id, options) =>
      waitFor(context, findCapture(context, id), options?.until === 'trigger'),
  }),

  stop: task<[id?: number, options?: ValueOf<typeof noOptions>], CaptureStatus>({
    summary: 'Ends a background capture.',
    parameters: [captureId, noOptions],
    returns: STATUS_TYPE,
    ...onAnyChip,
    example: `${IN_BACKGROUND} await dev.trace.stop()`,
    view: 'capture',
    run(context, id): Promise<CaptureStatus> {
      const capture = findCapture(context, id);
      capture.stop('stopped');
      return waitFor(context, capture, false);
    },
  }),

  about: call({
    summary: 'Says what each file of a saved trace is, and when a capture began on both clocks.',
    parameters: [],
    returns:
      '{ file: string; kind: string; devices: string[]; started: string | null; originSeconds: number | null }[]',
    ...onAnyChip,
    example:
      "await dev.trace.capture('a.mftrace', { count: 1 }); use(openTrace('a.mftrace')); dev.trace.about()",
    run: (context) =>
      traceFiles(context.need('savedTrace')).map(({ path: file, kind, header }) => ({
        file,
        kind,
        devices: header?.devices ?? [],
        started: header?.started ?? null,
        originSeconds: header ? header.originUs / 1e6 : null,
      })),
  }),

  export: task({
    summary: 'Writes a saved trace as text, JSON Lines, CSV, Trace Event JSON or VCD.',
    parameters: [newFile, exportOptions],
    returns: '{ file: string; format: string; events: number }',
    ...onAnyChip,
    example:
      "await dev.trace.capture('a.mftrace', { count: 1 }); use(openTrace('a.mftrace')); dev.trace.export('a.csv')",
    run: exportTrace,
  }),
};

const samplerOperations = {
  stream: stream<[options?: ValueOf<typeof samplerOptions>], TraceEvent>({
    summary: 'Samples registers and counters, and yields each change and each missed deadline.',
    details:
      "It polls from the host. It is not the vendor's event tracer, whose formats are unpublished.",
    parameters: [samplerOptions],
    returns: EVENT_TYPE,
    permission: null,
    example: "dev.hwtrace.stream({ sources: ['port1.rxPackets'], count: 3 })",
    view: 'traceEvent',
    run: (context, options) => follow(context, 'hwtrace', options),
  }),

  batches: stream<[options?: ValueOf<typeof samplerOptions>], TraceEvent[]>({
    summary: 'The same events, many at a time, which costs far less in a flood.',
    parameters: [samplerOptions],
    returns: `${EVENT_TYPE}[]`,
    permission: null,
    example: 'for await (const events of dev.hwtrace.batches({ count: 1 })) print(events.length)',
    run: (context, options) => followInBatches(context, 'hwtrace', options),
  }),

  capture: task<[file: string, options?: ValueOf<typeof samplerCaptureOptions>], CaptureStatus>({
    summary: 'Writes the same into a new file, and reports the real rate and jitter.',
    details: 'dev.trace.mark, wait and stop work on it too.',
    parameters: [newFile, samplerCaptureOptions],
    returns: STATUS_TYPE,
    permission: null,
    example: "dev.hwtrace.capture('ports.mftrace', { preset: 'ports', seconds: 0.3 })",
    view: 'capture',
    run: (context, file, options) => startCapture(context, 'hwtrace', file, options),
  }),
};

declare module '../contract/device.js' {
  interface Device {
    readonly trace: Methods<typeof traceOperations>;
    readonly hwtrace: Methods<typeof samplerOperations>;
  }
}

export const tracePlugin: Plugin = {
  name: 'trace',
  objects: {
    trace: {
      summary: 'Firmware trace, captures and saved traces.',
      operations: traceOperations,
      support: (chip) => (hasTracepoint(chip) ? crossCheckedOn(chip, 'cx5') : 'none'),
    },
    hwtrace: {
      summary: 'The hardware sampler.',
      operations: samplerOperations,
      support: () => 'public',
    },
  },
  openers: {
    openTrace: {
      summary:
        'Opens saved traces as a device, for dev.trace.stream and export. Several merge by time.',
      parameters: [
        {
          name: 'files',
          summary: 'Captures, tracefs, trace-cmd or itrace text, devlink JSON, or raw rings.',
          type: types.either(types.inputPath, types.list(types.inputPath, 256)),
        },
        {
          name: 'options',
          summary: '',
          optional: true,
          type: types.options({
            strings: { type: types.inputPath, summary: 'The string database of a raw ring.' },
          }),
        },
      ],
      example: "openTrace('hot.mftrace').trace.stream({ filter: 'link' })",
      open: openTrace,
    },
  },
  views: { traceEvent: eventLine, capture: showCapture },
  commands: [itraceCommand, mlxtraceCommand],
};
