import { type Methods, type Plugin, crossCheckedOn } from '../contract/index.js';
import { i2cCommand } from './i2c-command.js';
import { mlxi2cCommand } from './mlxi2c-command.js';
import { read, route, write } from './operations.js';
import { scan } from './scan.js';

export type { I2cFinding } from './scan.js';

const operations = { scan, read, write, route };

declare module '../contract/device.js' {
  interface Device {
    readonly i2c: Methods<typeof operations>;
  }
}

export const i2cPlugin: Plugin = {
  name: 'i2c',
  objects: {
    i2c: {
      summary: "An I2C bus: an adapter's, or a module cage's through firmware.",
      operations,
      support: (chip) => crossCheckedOn(chip, 'cx5', 'spectrum2'),
    },
  },
  commands: [i2cCommand, mlxi2cCommand],
};
