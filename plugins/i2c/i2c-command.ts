// The `i2c` tool of the MFT manual, appendix C.4.
import {
  type Command,
  I2C_ADDRESSES,
  I2C_MESSAGE_BYTES,
  hex,
  optionalNumber,
  parseChoice,
  parseCommandLine,
  parseNumber,
  refuseExtra,
  toBytes,
  usageError,
  withNearest,
} from '../contract/index.js';
import { CAGE_FLAGS, CAGE_USAGE, openFor, parseCageFlags } from './cage-choice.js';
import { OFFSET_WIDTHS } from './operations.js';

const FLAGS = { a: 'a=', d: 'd=', x: 'x=', page: 'page=', bank: 'bank=', ...CAGE_FLAGS } as const;
const ACTION = /^(r|read|w|write)$/i;

function parseHex(text: string | undefined, what: string, bytes: number): number {
  if (text === undefined) throw usageError(`Missing ${what}`);
  if (!/^(0x)?[\da-f]+$/i.test(text)) throw usageError(`Bad ${what}: ${text} is not hexadecimal`);
  const value = parseInt(text, 16);
  if (value < 256 ** bytes) return value;
  throw usageError(`Bad ${what}: ${text} is wider than ${bytes * 8} bits`);
}

function parseAddress(text: string | undefined): number {
  const address = parseHex(text, 'I2C address', 1);
  if (address >= I2C_ADDRESSES.first && address <= I2C_ADDRESSES.last) return address;
  const hint = `If that is the 8-bit form, the address is ${hex(address >> 1, 2)}.`;
  throw usageError(
    `Bad I2C address: ${hex(address, 2)} is not from 0x08 to 0x77`,
    address > 0x7f ? { hint } : {},
  );
}

function parseLength(text: string): number {
  const length = parseNumber(text, 'data length');
  if (length >= 1 && length <= I2C_MESSAGE_BYTES) return length;
  throw usageError(`Bad data length: ${text} is not from 1 to ${I2C_MESSAGE_BYTES}`);
}

function parseBytes(text: string | undefined, length: number): Buffer {
  if (text === undefined) throw usageError('Missing data');
  const digits = text.replace(/^0x/i, '');
  if (digits.length === length * 2 && /^[\da-f]+$/i.test(digits)) return Buffer.from(digits, 'hex');
  throw usageError(`Bad data: -x ${length} takes exactly ${length * 2} hexadecimal digits`);
}

export const i2cCommand: Command = {
  name: 'i2c',
  summary: 'Reads or writes a part on an I2C bus.',
  usage: `[-a WIDTH] [-d WIDTH | -x LENGTH] DEVICE r[ead] I2C_ADDRESS OFFSET
  i2c [-a WIDTH] [-d WIDTH | -x LENGTH] DEVICE w[rite] I2C_ADDRESS OFFSET DATA

The address, the offset and the data are hexadecimal.
  -a WIDTH   bytes of offset: 0, 1 (default), 2 or 4. With 0, OFFSET is ignored
  -d WIDTH   bytes of data: 1 (default), 2 or 4. As in the vendor's tool, a number is
             written high byte first, but read low byte first
  -x LENGTH  LENGTH bytes in bus order, each as two hexadecimal digits

${CAGE_USAGE}
  --page N   the module's page at offsets 80 to FF, as 3 or 0x11
  --bank N   the bank of that page`,

  run(args, host): void {
    const { flags, operands } = parseCommandLine(args, FLAGS);
    if (flags.d !== undefined && flags.x !== undefined) throw usageError('Give either -d or -x');
    const width = parseChoice(flags.a ?? '1', 'address width', OFFSET_WIDTHS.map(String));
    const options = {
      offsetBytes: Number(width) as (typeof OFFSET_WIDTHS)[number],
      ...parseCageFlags(flags),
      page: optionalNumber(flags.page, 'page'),
      bank: optionalNumber(flags.bank, 'bank'),
    };
    const isNumber = flags.x === undefined;
    const length =
      flags.x === undefined
        ? Number(parseChoice(flags.d ?? '1', 'data width', ['1', '2', '4']))
        : parseLength(flags.x);

    const name = ACTION.test(operands[0] ?? '') ? host.defaultDevice : operands.shift();
    if (name === undefined) throw usageError('Missing device argument');
    const [action, addressText, offsetText, ...rest] = operands;
    if (action === undefined) throw usageError('Missing command: read or write');
    if (!ACTION.test(action))
      throw usageError(`Bad command: ${action} is neither read nor write`, {
        hint: withNearest(action, ['read', 'write'], 'See "i2c -h".'),
      });
    const address = parseAddress(addressText);
    const given = parseHex(offsetText, 'offset', options.offsetBytes || 4);
    const offset = options.offsetBytes === 0 ? 0 : given;

    if (/^r/i.test(action)) {
      refuseExtra(rest);
      const data = openFor(host, name, options).i2c.read(address, offset, length, options);
      const shown = isNumber ? Buffer.from(data).reverse() : data;
      host.emit({ address, offset, data }, shown.toString('hex').toUpperCase());
      return;
    }
    const [text, ...extra] = rest;
    refuseExtra(extra);
    const data = isNumber
      ? toBytes([parseHex(text, 'data', length)]).subarray(4 - length)
      : parseBytes(text, length);
    openFor(host, name, options, ['write']).i2c.write(address, offset, data, options);
    host.emit({ address, offset, written: data }, '');
  },
};
