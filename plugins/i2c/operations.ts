import * as v from 'valibot';
import {
  CHIP_I2C_ADDRESS,
  type Context,
  I2C_ADDRESSES,
  I2C_MESSAGE_BYTES,
  MftshError,
  type ValueOf,
  call,
  hex,
  read as crRead,
  toBytes,
  types,
} from '../contract/index.js';
import { type Hop, MOST_HOPS, MULTIPLEXER_NAMES, bytesOf, hopSchema, hopsTo } from './board.js';
import { CAGE_FIELDS, choosesCage } from './cage-choice.js';
import { readCage, writeCage } from './cage-transfers.js';

export const OFFSET_WIDTHS = [0, 1, 2, 4] as const;

const byte = types.integer(0, 0xff);
const address = {
  name: 'address',
  summary: "The part's 7-bit address.",
  type: {
    ...types.integer(I2C_ADDRESSES.first, I2C_ADDRESSES.last),
    expects: 'a 7-bit address, from 0x08 to 0x77',
  },
};
const offset = { name: 'offset', summary: 'The place inside the part.', type: types.dword };
const options = {
  name: 'options',
  summary: '',
  optional: true,
  type: types.options({
    offsetBytes: {
      type: {
        ...types.integer(0, 4),
        ...types.schema('0 | 1 | 2 | 4', '0, 1, 2 or 4', v.picklist(OFFSET_WIDTHS)),
      },
      summary: 'The width of the offset, high byte first; 1 unless given. A cage takes only 1.',
    },
    ...CAGE_FIELDS,
    page: {
      type: types.integer(0, 0xff),
      summary: "In a cage, the module's page at offsets 0x80 to 0xff; 0 unless given.",
    },
    bank: { type: types.integer(0, 0xff), summary: 'The bank of that page; 0 unless given.' },
  }),
};
type Options = ValueOf<typeof options>;

function isForCage(context: Context, given: Options): boolean {
  if (choosesCage(context, given)) return true;
  if (given.page === undefined && given.bank === undefined) return false;
  throw new MftshError('bad-argument', "nothing turns pages on an adapter's bus", {
    hint: 'Give a port or a cage as well, or write the page number to the part.',
  });
}

function encodeOffset(place: number, { offsetBytes = 1 }: Options): Buffer {
  if (place < 256 ** offsetBytes) return toBytes([place]).subarray(4 - offsetBytes);
  throw new MftshError(
    'bad-argument',
    `offset ${hex(place)} is wider than ${offsetBytes * 8} bits`,
  );
}

export const read = call({
  summary: 'Reads bytes from a part.',
  details:
    "On an adapter's bus it is one transfer. A part takes the excess of an offset that is too wide for it as data to write.\n" +
    "On a card the bus is that of port 1's cage, where offsets end at 0xff.",
  parameters: [
    address,
    offset,
    { name: 'length', summary: 'How many bytes.', type: types.size(1, I2C_MESSAGE_BYTES) },
    options,
  ],
  returns: 'Uint8Array',
  permission: null,
  example: 'dev.i2c.read(0x56, 0, 16)',
  run(context, part: number, place: number, length: number, given: Options = {}): Buffer {
    if (isForCage(context, given)) return readCage(context, part, place, length, given);
    const sent = encodeOffset(place, given);
    if (sent.length === 4 && Object.values(CHIP_I2C_ADDRESS).includes(part)) {
      context.authorizeReads([crRead(place - (place % 4), Math.ceil(((place % 4) + length) / 4))]);
    }
    return context.need('i2c').read(part, sent, length);
  },
});

export const write = call({
  summary: 'Writes bytes to a part, in one message that is never sent again.',
  details:
    'An EEPROM wraps round within its page, and is deaf for some milliseconds afterwards.\n' +
    "On a card the bus is that of port 1's cage, where a write holds 48 bytes, or 28 in an SMP.",
  parameters: [
    address,
    offset,
    {
      name: 'data',
      summary: 'The bytes.',
      type: types.either(types.bytes, types.list(byte, I2C_MESSAGE_BYTES)),
    },
    options,
  ],
  returns: 'void',
  permission: 'write',
  example: 'dev.i2c.write(0x56, 0, [0x12, 0x34])',
  run(
    context,
    part: number,
    place: number,
    data: Uint8Array | readonly number[],
    given: Options = {},
  ): void {
    const bytes = Uint8Array.from(data);
    if (isForCage(context, given)) writeCage(context, part, place, bytes, given);
    else context.need('i2c').write(part, Buffer.concat([encodeOffset(place, given), bytes]));
  },
});

interface RouteWrite {
  readonly address: number;
  readonly data: Buffer;
}

function follow(context: Context, hops: readonly Hop[]): RouteWrite[] {
  const bus = context.need('i2c');
  return hops.map((hop, index) => {
    const data = bytesOf(hop);
    try {
      bus.write(hop.address, data);
    } catch (error) {
      if (error instanceof MftshError)
        error.message += `, at step ${index + 1} of ${hops.length} of the route`;
      throw error;
    }
    return { address: hop.address, data };
  });
}

const routeOptions = {
  name: 'options',
  summary: '',
  optional: true,
  type: types.options({
    board: { type: types.inputPath, summary: 'The board file; MFTSH_BOARD unless given.' },
  }),
};
const hop = {
  ...types.schema(
    "{ address: number; mux: string; channel: number | 'off' } | { address: number; data: number[] }",
    '{ address, mux, channel } or { address, data }',
    v.lazy(hopSchema),
  ),
  ...types.members({
    address: address.type,
    mux: types.oneOf(MULTIPLEXER_NAMES),
    channel: types.either(byte, types.oneOf(['off'])),
    data: types.list(byte, I2C_MESSAGE_BYTES),
  }),
};

export const route = call({
  summary: 'Sets the multiplexers on the way to a component, and returns the writes that it made.',
  details: "It needs an adapter's bus. Firmware does its own routing to a cage.",
  support: () => 'public',
  parameters: [
    {
      name: 'component',
      summary: 'Its name in the board file, or the steps themselves.',
      type: types.either(types.text, types.list(hop, MOST_HOPS)),
    },
    routeOptions,
  ],
  returns: '{ address: number; data: Uint8Array }[]',
  permission: 'write',
  example: "dev.i2c.route([{ address: 0x70, mux: 'pca9548', channel: 1 }])",
  run(
    context,
    component: string | readonly Hop[],
    { board }: ValueOf<typeof routeOptions> = {},
  ): RouteWrite[] {
    // First, since no board file would help a card that has no such bus.
    context.need('i2c');
    if (typeof component === 'string') return follow(context, hopsTo(component, board));
    if (board === undefined) return follow(context, component);
    throw new MftshError(
      'bad-argument',
      'dev.i2c.route: a board file goes with a name, not with steps',
    );
  },
});
