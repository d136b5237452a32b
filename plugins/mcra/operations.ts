import {
  type Context,
  MAX_BATCH_DWORDS,
  MftshError,
  Space,
  type SpaceName,
  call,
  extract,
  hex,
  insert,
  lowBits,
  read,
  toList,
  types,
  write,
} from '../contract/index.js';
import { type UserStep, stepsType, toBatch } from './batch-steps.js';

interface SpaceOption {
  space?: SpaceName | number | undefined;
}

const address = { name: 'address', summary: 'A byte address.', type: types.address };
const value = { name: 'value', summary: 'What to write.', type: types.dword };
const bit = { name: 'bit', summary: 'The lowest bit of the field.', type: types.integer(0, 31) };
const width = { name: 'width', summary: 'Its size in bits.', type: types.integer(1, 32) };
const spaceOption = {
  name: 'options',
  summary: '',
  optional: true,
  type: types.options({
    space: {
      type: types.either(types.oneOf(Object.keys(Space) as SpaceName[]), types.integer(0, 0xffff)),
      summary: 'A VSEC address space other than CR space.',
    },
  }),
};

function spaceOf({ space = Space.cr }: SpaceOption = {}): number {
  return typeof space === 'number' ? space : Space[space];
}

function readDwords(context: Context, start: number, count: number, space: number): number[] {
  const batch = [read(start, count, space)];
  context.authorizeReads(batch);
  return toList(context.need('cr').run(batch));
}

function readDword(context: Context, at: number, options?: SpaceOption): number {
  if (options === undefined && !context.isSemaphore(at)) return context.need('cr').read(at);
  return readDwords(context, at, 1, spaceOf(options))[0] ?? 0;
}

function checkField(lowest: number, bits: number): void {
  if (lowest + bits <= 32) return;
  throw new MftshError('bad-argument', `${bits} bits from bit ${lowest} do not fit in a dword`);
}

export const crOperations = {
  read: call({
    summary: 'Reads one dword.',
    details: 'Reading a semaphore takes it, so such an address needs the write permission.',
    parameters: [address, spaceOption],
    returns: 'number',
    permission: null,
    example: 'dev.cr.read(0xf0014)',
    view: 'hex',
    run: readDword,
  }),

  write: call({
    summary: 'Writes one dword.',
    parameters: [address, value, spaceOption],
    returns: 'void',
    permission: 'write',
    example: 'dev.cr.write(0x1000, 0xcafe)',
    run(context, at: number, dword: number, options?: SpaceOption): void {
      if (options === undefined) context.need('cr').write(at, dword);
      else context.need('cr').run([write(at, dword, spaceOf(options))]);
    },
  }),

  readBlock: call({
    summary: 'Reads consecutive dwords.',
    parameters: [
      address,
      { name: 'dwords', summary: 'How many.', type: types.size(0, MAX_BATCH_DWORDS) },
      spaceOption,
    ],
    returns: 'number[]',
    permission: null,
    example: 'dev.cr.readBlock(0xf0000, 8)',
    view: 'dwords',
    run: (context, start: number, count: number, options?: SpaceOption): number[] =>
      readDwords(context, start, count, spaceOf(options)),
  }),

  writeBlock: call({
    summary: 'Writes consecutive dwords.',
    parameters: [
      address,
      {
        name: 'values',
        summary: 'What to write.',
        type: types.list(types.dword, MAX_BATCH_DWORDS),
      },
      spaceOption,
    ],
    returns: 'void',
    permission: 'write',
    example: 'dev.cr.writeBlock(0x1000, [1, 2, 3])',
    run(context, start: number, values: readonly number[], options?: SpaceOption): void {
      context.need('cr').run([write(start, values, spaceOf(options))]);
    },
  }),

  field: call({
    summary: 'Reads a bit field.',
    parameters: [address, bit, width],
    returns: 'number',
    permission: null,
    example: 'dev.cr.field(0xf0014, 0, 16)',
    view: 'hex',
    run(context, at: number, lowest: number, bits: number): number {
      checkField(lowest, bits);
      return extract(readDword(context, at), lowest, bits);
    },
  }),

  setField: call({
    summary: 'Changes a bit field, by reading its dword and writing it back.',
    parameters: [address, bit, width, value],
    returns: 'void',
    permission: 'write',
    example: 'dev.cr.setField(0x1000, 8, 4, 0xa)',
    run(context, at: number, lowest: number, bits: number, field: number): void {
      checkField(lowest, bits);
      if (field > lowBits(bits)) {
        throw new MftshError('bad-argument', `${hex(field)} does not fit in ${bits} bits`);
      }
      const cr = context.need('cr');
      cr.write(at, bits === 32 ? field : insert(cr.read(at), lowest, bits, field));
    },
  }),

  batch: call({
    summary: 'Runs reads, writes and polls together, and returns what was read and polled.',
    details: 'Every step is checked before the first runs. A write needs the write permission.',
    parameters: [
      { name: 'steps', summary: 'A bare address is a read.', type: stepsType },
      spaceOption,
    ],
    returns: 'number[]',
    permission: null,
    example: 'dev.cr.batch([0xf0014, { read: 0x1000, count: 2 }])',
    view: 'hex',
    run(context, steps: readonly UserStep[], options?: SpaceOption): number[] {
      const batch = toBatch(steps, spaceOf(options));
      if (batch.some(({ kind }) => kind === 'write'))
        context.authorize('write', 'a batch that writes');
      context.authorizeReads(batch);
      return toList(context.need('cr').run(batch));
    },
  }),
};
