// Chooses the way to a module.
import {
  type Context,
  MftshError,
  PMLP,
  type ValueOf,
  getRegister,
  types,
  unlessRefused,
} from '../contract/index.js';
import { decodeModule } from './decode.js';
import { fileSource } from './file-source.js';
import { i2cSource } from './i2c-source.js';
import { mciaSource } from './mcia-source.js';
import type { ModuleReport } from './report.js';

export const WAYS = ['mcia', 'i2c'] as const;

export const readOptions = {
  name: 'options',
  summary: '',
  optional: true,
  type: types.options({
    via: {
      type: types.oneOf(WAYS),
      summary: 'Through firmware, or on the raw bus; firmware where there is any.',
    },
    board: {
      type: types.inputPath,
      summary: 'On a raw bus, a board file whose component moduleN leads to module N.',
    },
  }),
};
type ReadOptions = ValueOf<typeof readOptions>;

function refuse(problem: string): never {
  throw new MftshError('bad-argument', `dev.module.read: ${problem}`);
}

export function readSavedModule(path: string): ModuleReport {
  return decodeModule(path, { module: null, source: 'file' }, fileSource(path));
}

function throughFirmware(context: Context, given: number | undefined): ModuleReport {
  const registers = context.need('registers');
  // Each function of a card calls its own port 1.
  const lanes =
    given === undefined
      ? unlessRefused(() => getRegister(registers, PMLP, { local_port: 1 }))
      : undefined;
  const module = given ?? lanes?.module_0 ?? 0;
  const name = `module ${module} of ${context.device.name}`;
  const source = mciaSource(name, registers, module, lanes?.slot_index_0);
  return decodeModule(name, { module, source: 'mcia' }, source);
}

function onRawBus(
  context: Context,
  module: number | undefined,
  board: string | undefined,
): ModuleReport {
  const name = `the module on ${context.device.name}`;
  const source = i2cSource(name, context);
  const routes =
    board !== undefined ||
    (module !== undefined && (module > 0 || Boolean(process.env.MFTSH_BOARD)));
  if (routes) context.device.i2c.route(`module${module ?? 0}`, { board });
  const report = decodeModule(
    name,
    { module: routes ? (module ?? 0) : null, source: 'i2c' },
    source,
  );
  if (report.missingPages.some((page) => page !== 'A2h')) {
    context.warn(
      `page ${report.missingPages.join(', ')} was not read: turning pages on a raw bus needs --allow write, and a module that obeys`,
    );
  }
  return report;
}

export function readModule(
  context: Context,
  module?: number,
  { via, board }: ReadOptions = {},
): ModuleReport {
  if (context.offers('savedModule')) {
    if (module || via || board) refuse('a file holds one module, and takes no options');
    return readSavedModule(context.need('savedModule').path);
  }
  const isRaw = board !== undefined || (context.offers('i2c') && !context.offers('registers'));
  if (via === 'mcia' && board !== undefined) refuse('a board file goes with a raw bus');
  return (via ?? (isRaw ? 'i2c' : 'mcia')) === 'i2c'
    ? onRawBus(context, module, board)
    : throughFirmware(context, module);
}
