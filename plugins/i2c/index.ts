import type { Methods, Plugin } from '../contract/index.js';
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
    i2c: { summary: 'An I2C bus, through an adapter.', operations, support: () => 'public' },
  },
  commands: [i2cCommand, mlxi2cCommand],
};
