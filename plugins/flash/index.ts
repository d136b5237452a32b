import {
  type Methods,
  MftshError,
  type Plugin,
  type TaskContext,
  type ValueOf,
  call,
  crossCheckedOn,
  hex,
  task,
  taskOptions,
  types,
} from '../contract/index.js';
import { type FlashInfo, openFlash } from './open-flash.js';

const readOptions = taskOptions({});

async function readFlash(context: TaskContext, address: number, bytes: number): Promise<Buffer> {
  const { route, info } = openFlash(context);
  if (address + bytes > info.sizeBytes) {
    const problem = `${bytes} bytes at ${hex(address)} run past the end of the flash`;
    throw new MftshError('bad-argument', `${problem}, which holds ${hex(info.sizeBytes)}`);
  }
  const start = address - (address % route.blockBytes);
  const total = Math.ceil((address + bytes - start) / route.blockBytes) * route.blockBytes;
  const blocks = Buffer.alloc(total);
  for (let done = 0; done < total;) {
    const at = start + done;
    // A chunk ends on a multiple of its size, so it never spans two banks.
    const length = Math.min(route.chunkBytes - (at % route.chunkBytes), total - done);
    const into = blocks.subarray(done, (done += length));
    route.read(Math.floor(at / info.bankBytes), info.bankBytes, at % info.bankBytes, into);
    await context.checkpoint({ phase: 'Reading flash', done, total, unit: 'bytes' });
  }
  return blocks.subarray(address - start, address - start + bytes);
}

const operations = {
  info: call({
    summary: 'Identifies the flash chip, and says how it is reached.',
    parameters: [],
    returns:
      '{ type: string; jedecId: number; sizeBytes: number; banks: number; bankBytes: number; ' +
      "sectorBytes: number; route: 'gateway' | 'firmware' }",
    permission: null,
    example: 'dev.flash.info()',
    run: (context): FlashInfo => openFlash(context).info,
  }),

  read: task<[address: number, bytes: number, options?: ValueOf<typeof readOptions>], Buffer>({
    summary: 'Reads bytes from the flash.',
    details:
      'Addresses are physical: a failsafe ConnectX-3 image takes every other chunk.\n' +
      'While firmware runs from the flash, the read goes through that firmware.',
    parameters: [
      { name: 'address', summary: 'A byte address.', type: types.dword },
      { name: 'bytes', summary: 'How many.', type: types.dword },
      readOptions,
    ],
    returns: 'Uint8Array',
    permission: null,
    example: 'dev.flash.read(0, 64)',
    view: 'bytes',
    run: readFlash,
  }),
};

declare module '../contract/device.js' {
  interface Device {
    readonly flash: Methods<typeof operations>;
  }
}

export const flashPlugin: Plugin = {
  name: 'flash',
  objects: {
    flash: {
      summary: 'The SPI flash that holds the firmware.',
      operations,
      support: (chip) =>
        chip.flash.layout === null && chip.commands === null
          ? 'none'
          : crossCheckedOn(chip, 'cx3pro', 'spectrum2'),
    },
  },
};
