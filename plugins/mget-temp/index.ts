import {
  type Context,
  type Methods,
  MftshError,
  type Plugin,
  call,
  fromFifthGeneration,
} from '../contract/index.js';
import { mgetTempCommand } from './command.js';
import { allSensors, chipSensor } from './sensors.js';
import { SENSOR_TYPE, showWatched, watch } from './watch.js';

function readTemperature(context: Context): number {
  const { temperatureC } = chipSensor(context);
  if (temperatureC !== null) return temperatureC;
  throw new MftshError('io', `the driver of ${context.device.name} gives no temperature`);
}

const operations = {
  read: call({
    summary: 'Reads the hottest diode of the chip, in °C.',
    details: "Without root, it reads the driver's hwmon files.",
    parameters: [],
    returns: 'number',
    permission: null,
    example: 'dev.temp.read()',
    view: 'celsius',
    run: readTemperature,
  }),

  sensors: call({
    summary: 'Reads every diode, board sensor and module. A missing reading is null.',
    parameters: [],
    returns: `{ ${SENSOR_TYPE} }[]`,
    permission: null,
    example: 'dev.temp.sensors()',
    run: allSensors,
  }),

  watch,
};

declare module '../contract/device.js' {
  interface Device {
    readonly temp: Methods<typeof operations>;
  }
}

export const mgetTempPlugin: Plugin = {
  name: 'mget_temp',
  objects: {
    temp: { summary: 'Temperature sensors.', operations, support: fromFifthGeneration('cx5') },
  },
  views: { watchedSensors: showWatched },
  commands: [mgetTempCommand],
};
