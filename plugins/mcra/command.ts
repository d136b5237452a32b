import {
  type Command,
  type CommandHost,
  type Device,
  hex,
  parseCommandLine,
  parseNumber,
  refuseExtra,
  usageError,
  withI2cAddress,
} from '../contract/index.js';
import { type Location, lookUpPath, parseLocation } from './location.js';

/** A PCI address also starts with a digit, but has its colon before its dot. */
const LOCATION = /^\d\w*(,\w+|(\.\w+)?(:\w+)?)$/;

function readLocation({ cr }: Device, location: Location, host: CommandHost): void {
  const { address } = location;
  if ('dwords' in location) {
    const values = cr.readBlock(address, location.dwords);
    const lines = values.map((value, index) => `${hex(address + index * 4, 8)} ${hex(value, 8)}`);
    host.emit({ address, values }, lines.join('\n'));
  } else {
    const value = cr.field(address, location.bit, location.width);
    host.emit({ ...location, value }, hex(value, 8));
  }
}

function parseData(location: Location, data: string[]): number[] {
  const wanted = 'dwords' in location ? location.dwords : 1;
  refuseExtra(data.slice(wanted));
  if (data.length > 0 && data.length < wanted) {
    throw usageError(`That block needs ${wanted} dwords of data, not ${data.length}`);
  }
  return data.map((text) => parseNumber(text, 'data'));
}

export const mcraCommand: Command = {
  name: 'mcra',
  aliases: ['mstmcra'],
  summary: 'Reads or writes CR space.',
  usage: `[-s I2C_ADDRESS] [-a FILE] DEVICE ADDRESS[.BIT[:SIZE]] [DATA]
  mcra DEVICE ADDRESS,BYTES [DATA...]
  mcra -c DEVICE

With DATA it writes. A bit range is read, changed and written back.
  -a FILE  take a path in place of ADDRESS, and look it up in FILE (or set ADB_DUMP)
  -s ADDR  the chip's address, where DEVICE is an I2C bus
  -c       free the PCI semaphore, whoever holds it`,

  run(args, host): void {
    const { flags, operands } = parseCommandLine(args, { clear: 'c', paths: 'a=', i2c: 's=' });
    const namesDevice = host.defaultDevice === undefined || !LOCATION.test(operands[0] ?? '0');
    const given = namesDevice ? operands.shift() : host.defaultDevice;
    if (given === undefined) throw usageError('Missing device argument');
    const name = withI2cAddress(given, flags.i2c);
    if (flags.clear) {
      refuseExtra(operands);
      host.clearSemaphore(name);
      host.emit({ cleared: true }, '-I- PCI Semaphore cleared successfully.');
      return;
    }

    const [place, ...data] = operands;
    if (place === undefined) throw usageError('Missing address argument');
    const pathFile = /^[a-z_]/i.test(place) ? (flags.paths ?? process.env.ADB_DUMP) : undefined;
    const location = pathFile ? lookUpPath(pathFile, place) : parseLocation(place);
    const values = parseData(location, data);
    const [value] = values;
    if (value === undefined) {
      readLocation(host.open(name), location, host);
      return;
    }

    const { cr } = host.open(name, ['write']);
    if ('dwords' in location) cr.writeBlock(location.address, values);
    else cr.setField(location.address, location.bit, location.width, value);
    host.emit({ ...location, written: values }, '');
  },
};
