import { type Methods, type Plugin, call, stream } from '../contract/index.js';
import { liveEvents, streamOptions } from './live.js';
import { classesType, lastingSetting, levelType } from './mask.js';

const operations = {
  stream: stream({
    summary: "Follows firmware trace messages, through the mlx5 driver's tracepoint.",
    details:
      'Firmware is nearly silent until classes are switched on. The mask is put back when the\n' +
      'stream ends. All classes at level debug flood the ring.',
    parameters: [streamOptions],
    returns:
      '{ timestamp: bigint | null; source: string; message: string; lost: boolean; ' +
      'pciAddress: string | null }',
    permission: null,
    example: "for await (const e of dev.trace.stream({ mask: ['ICMD'], count: 2 })) print(e)",
    view: 'traceEvent',
    run: liveEvents,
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
    run: lastingSetting,
  }),
};

declare module '../contract/device.js' {
  interface Device {
    readonly trace: Methods<typeof operations>;
  }
}

export const itracePlugin: Plugin = {
  name: 'itrace',
  objects: { trace: { summary: 'Firmware trace.', operations } },
};
