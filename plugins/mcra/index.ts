import type { Methods, Plugin } from '../contract/index.js';
import { mcraCommand } from './command.js';
import { crOperations } from './operations.js';

declare module '../contract/device.js' {
  interface Device {
    readonly cr: Methods<typeof crOperations>;
  }
}

export const mcraPlugin: Plugin = {
  name: 'mcra',
  objects: { cr: { summary: "The chip's configuration registers.", operations: crOperations } },
  commands: [mcraCommand],
};
