import { type Methods, type Plugin, crossCheckedOn } from '../contract/index.js';
import { mcraCommand } from './command.js';
import { crOperations } from './operations.js';
import { showWatched, watch } from './watch.js';

const operations = { ...crOperations, watch };

declare module '../contract/device.js' {
  interface Device {
    readonly cr: Methods<typeof operations>;
  }
}

export const mcraPlugin: Plugin = {
  name: 'mcra',
  objects: {
    cr: {
      summary: "The chip's configuration registers.",
      operations,
      support: (chip) => crossCheckedOn(chip, 'cx3', 'cx5'),
    },
  },
  views: { watchedDwords: showWatched },
  commands: [mcraCommand],
};
