import {
  type Command,
  type Context,
  MTMP,
  type Methods,
  MftshError,
  type Plugin,
  RegisterStatus,
  call,
  getRegister,
  hasCode,
  parseCommandLine,
  refuseExtra,
  usageError,
} from '../contract/index.js';

const DEGREES_PER_UNIT = 0.125;
/** Sensor 0 is the hottest diode on the chip. */
const HOTTEST_DIODE = 0;

function readTemperature(context: Context): number {
  const supplied = context.backend('thermalSensor');
  if (supplied) return supplied(context);
  try {
    const reply = getRegister(context.need('registers'), MTMP, { sensor_index: HOTTEST_DIODE });
    return ((reply.temperature << 16) >> 16) * DEGREES_PER_UNIT;
  } catch (cause) {
    const refused = hasCode(cause, 'firmware-refused');
    if (!refused || cause.status !== RegisterStatus.unsupportedRegister) throw cause;
    const { chip } = context.identity();
    const problem = `it refuses MTMP, and no other public mechanism reads a ${chip.name} diode`;
    throw new MftshError('no-public-mechanism', `${context.device.name}: ${problem}`, {
      hint: "The host's BMC may have a sensor near the card.",
      cause,
    });
  }
}

const operations = {
  read: call({
    summary: 'Reads the hottest diode of the chip, in °C.',
    parameters: [],
    returns: 'number',
    permission: null,
    example: 'dev.temp.read()',
    view: 'celsius',
    run: readTemperature,
  }),
};

declare module '../contract/device.js' {
  interface Device {
    readonly temp: Methods<typeof operations>;
  }
}

const command: Command = {
  name: 'mget_temp',
  aliases: ['mstmget_temp'],
  summary: 'Prints the temperature of the chip, in whole °C.',
  usage: '-d DEVICE',
  run(args, host): void {
    const { flags, operands } = parseCommandLine(args, { device: 'd|dev|device=' });
    refuseExtra(operands);
    const name = flags.device ?? host.defaultDevice;
    if (name === undefined) throw usageError('Missing device: give it with -d');
    const device = host.open(name);
    const temperatureC = device.temp.read();
    host.emit({ device: device.name, temperatureC }, String(Math.trunc(temperatureC)));
  },
};

export const mgetTempPlugin: Plugin = {
  name: 'mget_temp',
  objects: { temp: { summary: 'Temperature sensors.', operations } },
  commands: [command],
};
