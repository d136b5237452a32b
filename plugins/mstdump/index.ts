import {
  type Command,
  type Methods,
  type Plugin,
  call,
  crossCheckedOn,
  hexDword,
  parseCommandLine,
  parseNumber,
  refuseExtra,
  stream,
  task,
  types,
  usageError,
  withI2cAddress,
} from '../contract/index.js';
import { readAddressList } from './address-list.js';
import { type DumpBlock, type DumpOptions, chooseList, dumpBlocks, dumpOptions } from './dump.js';

const BLOCK_TYPE = '{ address: number; values: number[] }';

const operations = {
  cr: task({
    summary: "Dumps CR space by the chip's address list.",
    details:
      'The list comes from an installed mstflint or MFT. Without one, a card that has the\nscan space names its own valid addresses.',
    parameters: [dumpOptions],
    returns: `${BLOCK_TYPE}[]`,
    permission: null,
    example: 'dev.dump.cr()',
    view: 'dump',
    async run(context, options?: DumpOptions): Promise<DumpBlock[]> {
      const blocks: DumpBlock[] = [];
      for await (const block of dumpBlocks(context, options)) blocks.push(block);
      return blocks;
    },
  }),

  stream: stream({
    summary: 'The same dump, block by block as it is read.',
    parameters: [dumpOptions],
    returns: BLOCK_TYPE,
    permission: null,
    example: 'for await (const block of dev.dump.stream()) { print(block); break }',
    view: 'dump',
    run: dumpBlocks,
  }),

  addressList: call({
    summary: 'Names the address list that a dump would follow, or null if it needs none.',
    parameters: [
      {
        name: 'list',
        summary: 'One to check and use instead.',
        type: types.inputPath,
        optional: true,
      },
    ],
    returns: 'string | null',
    permission: null,
    example: 'dev.dump.addressList()',
    run(context, list?: string): string | null {
      if (list !== undefined) readAddressList(list, false);
      return chooseList(context, list);
    },
  }),
};

declare module '../contract/device.js' {
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- mlxdump adds to it
  interface DumpObject extends Methods<typeof operations> {}
  interface Device {
    readonly dump: DumpObject;
  }
}

function parseCause(text: string | undefined): DumpOptions {
  if (text === undefined) return {};
  const [, address, bit] = /^(\w+)\.(\d+)$/.exec(text) ?? [];
  if (address === undefined) throw usageError(`Bad cause: ${text} is not ADDRESS.BIT`);
  return { causeAddress: parseNumber(address, 'cause address'), causeBit: Number(bit) };
}

const command: Command = {
  name: 'mstdump',
  aliases: ['mstregdump'],
  summary: 'Prints CR space, one address and value a line.',
  usage: `[-full] DEVICE [I2C_ADDRESS] [--cause=ADDRESS.BIT] [--list FILE]

  I2C_ADDRESS          the chip's address, where DEVICE is an I2C bus
  -full                also read addresses that may have side effects
  --cause=ADDRESS.BIT  stop at the read that sets this bit
  --list FILE          take the address list from FILE`,
  exitCodes: { usage: 2, 'cause-bit': 11 },

  async run(args, host): Promise<void> {
    const specs = { full: 'full', cause: 'cause=', list: 'list=' } as const;
    const { flags, operands } = parseCommandLine(args, specs);
    const [name = host.defaultDevice, i2cAddress, ...extra] = operands;
    if (name === undefined) throw usageError('Missing device argument');
    refuseExtra(extra);
    const options = { full: flags.full, list: flags.list, ...parseCause(flags.cause) };
    const device = host.open(withI2cAddress(name, i2cAddress));
    for await (const block of device.dump.stream(options)) {
      const line = (value: number, index: number): string =>
        `${hexDword(block.address + index * 4)} ${hexDword(value)}`;
      host.emit(block, block.values.map(line).join('\n'));
    }
  },
};

export const mstdumpPlugin: Plugin = {
  name: 'mstdump',
  objects: {
    dump: {
      summary: 'Register dumps.',
      operations,
      support: (chip) =>
        chip.dumpList === null && chip.image === 'FS2'
          ? 'none'
          : crossCheckedOn(chip, 'cx3', 'cx5'),
    },
  },
  commands: [command],
};
