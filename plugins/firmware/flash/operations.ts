// dev.flash: the flash as plain bytes.
import {
  type Context,
  FLASH_GATEWAY_LAYOUTS,
  ID_ADDRESS,
  MftshError,
  type Parameter,
  type Protection,
  type TaskContext,
  type ValueOf,
  call,
  flashSemaphore,
  hex,
  read,
  task,
  taskOptions,
  types,
  write,
} from '../../contract/index.js';
import { loadImageFile } from '../archive/load.js';
import { releaseUpdate } from '../controlled/update.js';
import { type Range, rangeOf, split } from '../extents.js';
import {
  ROUTE_FIELDS,
  type RouteOptions,
  WRITE_FIELDS,
  flashOffset,
  routeOptions,
} from '../options.js';
import { meter } from '../progress.js';
import type { BankProtection } from './flash.js';
import { clearProgrammingLock } from './locks.js';
import { firmwareNeedsFlash, openFlash } from './open-flash.js';

interface FlashInfo {
  readonly type: string;
  readonly jedecId: number;
  readonly sizeBytes: number;
  readonly banks: number;
  readonly bankBytes: number;
  readonly sectorBytes: number;
  readonly blockBytes: number;
  readonly route: 'gateway' | 'firmware';
}

const callOptions: Parameter<RouteOptions | undefined> = {
  name: 'options',
  summary: '',
  optional: true,
  type: types.options(ROUTE_FIELDS),
};
const address = { name: 'address', summary: 'A byte address.', type: flashOffset };
const writeOptions = taskOptions({
  erase: {
    type: types.flag,
    summary: 'False only clears bits: the flash then holds the AND of old and new.',
  },
  ...WRITE_FIELDS,
});
const eraseOptions = taskOptions({
  bytes: {
    type: types.size(1, 2 ** 32 - 1),
    summary: 'Erase every sector that so many bytes touch.',
  },
  ...WRITE_FIELDS,
});
const protectOptions = taskOptions({
  bank: { type: types.integer(0, 3), summary: 'Which part. The default is 0.' },
  side: { type: types.oneOf(['top', 'bottom']), summary: 'The default is the top.' },
  unit: {
    type: types.oneOf(['sectors', 'subsectors']),
    summary: 'Of 64 KiB, the default, or of 4 KiB.',
  },
  ...ROUTE_FIELDS,
});
const PROTECTION_TYPE =
  "{ bank: number; side: 'top' | 'bottom'; count: number; unit: 'sectors' | 'subsectors'; address: number; bytes: number }[]";

async function readFlash(
  context: TaskContext,
  start: number,
  bytes: number,
  options?: RouteOptions,
): Promise<Buffer> {
  if (!context.offers('savedImage'))
    return openFlash(context, options).read(
      { address: start, bytes },
      meter(context, 'Reading flash', bytes),
    );
  const { data, name } = await loadImageFile(context, context.need('savedImage'));
  if (start + bytes <= data.length) return Buffer.from(data.subarray(start, start + bytes));
  throw new MftshError(
    'bad-argument',
    `${bytes} bytes at ${hex(start)} run past the end of ${name}`,
  );
}

async function writeFlash(
  context: TaskContext,
  start: number,
  bytes: Uint8Array,
  options: ValueOf<typeof writeOptions> = {},
): Promise<void> {
  const flash = openFlash(context, options);
  const extent = { address: start, data: Buffer.from(bytes) };
  const verifies = options.verify !== false;
  flash.checkInside(rangeOf(extent));
  flash.checkUnprotected([rangeOf(extent)]);
  const advance = meter(context, 'Writing flash', bytes.length);
  await flash.writing(context, async () => {
    for (const piece of split(extent, flash.part.sectorBytes)) {
      if (options.erase === false)
        flash
          .readNow(rangeOf(piece))
          .forEach((old, at) => (piece.data[at] = old & piece.data.readUInt8(at)));
      flash.rewrite(piece, verifies);
      await advance(piece.data.length);
    }
  });
}

async function eraseFlash(
  context: TaskContext,
  start: number,
  options: ValueOf<typeof eraseOptions> = {},
): Promise<Range> {
  const flash = openFlash(context, options);
  const wanted = { address: start, bytes: options.bytes ?? 1 };
  flash.checkInside(wanted);
  const erases = flash.erasesFor([wanted]);
  flash.checkUnprotected(erases);
  const whole = {
    address: erases[0]?.address ?? start,
    bytes: erases.reduce((total, each) => total + each.bytes, 0),
  };
  const advance = meter(context, 'Erasing flash', whole.bytes);
  await flash.writing(context, async () => {
    for (const range of erases) {
      flash.erase(range);
      if (options.verify !== false)
        flash.check({ address: range.address, data: Buffer.alloc(range.bytes, 0xff) });
      await advance(range.bytes);
    }
  });
  return whole;
}

/** Running firmware uses the gateway itself, so that is left alone unless a tool has taken it. */
function clearGateway(context: Context, isForced: boolean): void {
  const { chip } = context.identity();
  if (chip.flash.layout === null || !context.offers('cr')) return;
  const cr = context.need('cr');
  const { cacheReplacementEnable } = FLASH_GATEWAY_LAYOUTS[chip.flash.layout];
  const enable = chip.flash.pausesCacheReplacement ? cr.read(cacheReplacementEnable) : 1;
  if (enable % 2 === 0) cr.write(cacheReplacementEnable, enable + 1);
  else if (!isForced && firmwareNeedsFlash(context)) return;
  cr.run([write(flashSemaphore(chip).address, 0), read(ID_ADDRESS)]);
}

function clearSemaphores(context: Context, options: RouteOptions = {}): void {
  clearGateway(context, options.overrideCacheReplacement ?? false);
  clearProgrammingLock(context);
  releaseUpdate(context);
}

export const flashOperations = {
  info: call({
    summary: 'Identifies the flash chip, and says how it is reached.',
    parameters: [callOptions],
    returns:
      '{ type: string; jedecId: number; sizeBytes: number; banks: number; bankBytes: number; ' +
      "sectorBytes: number; blockBytes: number; route: 'gateway' | 'firmware' }",
    permission: null,
    example: 'dev.flash.info()',
    run(context, options?: RouteOptions): FlashInfo {
      const { part, bytes, banks, bankBytes, route } = openFlash(context, options);
      const { type, jedecId, sectorBytes } = part;
      return {
        type,
        jedecId,
        sizeBytes: bytes,
        banks: banks.length,
        bankBytes,
        sectorBytes,
        blockBytes: route.blockBytes,
        route: route.name,
      };
    },
  }),

  read: task({
    summary: 'Reads bytes from the flash.',
    details:
      'Addresses are physical: a failsafe ConnectX-3 image takes every other chunk.\n' +
      'While firmware runs from the flash, the read goes through that firmware.',
    parameters: [address, { name: 'bytes', summary: 'How many.', type: flashOffset }, routeOptions],
    returns: 'Uint8Array',
    permission: null,
    example: 'dev.flash.read(0, 64)',
    view: 'bytes',
    run: readFlash,
  }),

  write: task({
    summary: 'Writes bytes to the flash, keeps the rest of each sector, and reads them back.',
    details:
      'Nothing stops it from spoiling the image, and a power cut loses the sector. Firmware goes through dev.fw.burn.',
    parameters: [address, { name: 'data', summary: 'The bytes.', type: types.bytes }, writeOptions],
    returns: 'void',
    permission: 'flash',
    example: 'dev.flash.write(0x100000, new Uint8Array([1, 2, 3, 4]))',
    run: writeFlash,
  }),

  erase: task({
    summary: 'Erases the sector that holds an address, and returns what was erased.',
    parameters: [address, eraseOptions],
    returns: '{ address: number; bytes: number }',
    permission: 'flash',
    example: 'dev.flash.erase(0x100000)',
    run: eraseFlash,
  }),

  protection: call({
    summary: 'Reads the write protection of each bank.',
    parameters: [callOptions],
    returns: PROTECTION_TYPE,
    permission: null,
    example: 'dev.flash.protection()',
    run: (context, options?: RouteOptions): BankProtection[] =>
      openFlash(context, options).protection(),
  }),

  protect: task({
    summary: 'Sets or lifts the write protection of a bank.',
    details: 'It never sets a bit that can be set only once.',
    parameters: [
      {
        name: 'count',
        summary: 'How many units: a power of two, or 0 to lift it.',
        type: types.integer(0, 64),
      },
      protectOptions,
    ],
    returns: PROTECTION_TYPE,
    permission: 'flash',
    example: 'dev.flash.protect(0)',
    async run(
      context,
      count: number,
      options: ValueOf<typeof protectOptions> = {},
    ): Promise<BankProtection[]> {
      const flash = openFlash(context, options);
      const wanted: Protection = {
        count,
        side: options.side ?? 'top',
        unit: options.unit ?? 'sectors',
      };
      await flash.writing(context, () => flash.protect(options.bank ?? 0, wanted));
      return flash.protection();
    },
  }),

  clearSemaphores: call({
    summary: 'Frees the flash, programming and update locks, whoever holds them.',
    details: 'If another tool is writing, that spoils its work.',
    parameters: [callOptions],
    returns: 'void',
    permission: 'flash',
    example: 'dev.flash.clearSemaphores()',
    run: clearSemaphores,
  }),
};
