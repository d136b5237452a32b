// flint and mlxburn, which share all but their command lines.
import { statSync } from 'node:fs';
import {
  type Chip,
  type Methods,
  MftshError,
  type Plugin,
  type Support,
  type Target,
  crossCheckedOn,
  types,
} from '../contract/index.js';
import { comparisonView } from './compare.js';
import { editOperations } from './edit-operations.js';
import { flashOperations } from './flash/operations.js';
import { flintCommand } from './flint/command.js';
import { mlxburnCommand } from './mlxburn/command.js';
import { imageOperations } from './operations.js';
import { PSID_FIELD } from './options.js';
import { firmwareViews } from './views.js';

const firmwareOperations = { ...imageOperations, ...editOperations };

declare module '../contract/device.js' {
  interface Device {
    readonly flash: Methods<typeof flashOperations>;
    readonly fw: Methods<typeof firmwareOperations>;
  }
}

function openImage(
  path: string,
  { psid, striped = false }: { psid?: string; striped?: boolean } = {},
): Target {
  if (!statSync(path, { throwIfNoEntry: false }))
    throw new MftshError('bad-file', `cannot read the image ${path}: no such file`);
  const savedImage = { path, psid: psid ?? null, striped };
  return {
    name: path,
    access: 'file',
    identity: null,
    pciAddress: null,
    capabilities: { savedImage },
    close: () => undefined,
  };
}

function support(chip: Chip): Support {
  if (chip.flash.layout === null && chip.commands === null) return 'none';
  return crossCheckedOn(chip, 'cx3pro', 'cx4', 'cx5', 'spectrum2');
}

export const firmwarePlugin: Plugin = {
  name: 'firmware',
  objects: {
    flash: {
      summary: 'The SPI flash that holds the firmware.',
      operations: flashOperations,
      support,
    },
    fw: {
      summary: 'The firmware image, on a card or in a file.',
      operations: firmwareOperations,
      support,
    },
  },
  openers: {
    openImage: {
      summary: 'Opens an image, an archive or a backup as a device, for dev.fw and dev.flash.read.',
      parameters: [
        {
          name: 'file',
          summary: 'A .bin, .zip, .xz, .mfa, .mfa2 or .mftbackup.',
          type: types.inputPath,
        },
        {
          name: 'options',
          summary: '',
          optional: true,
          type: types.options({
            ...PSID_FIELD,
            striped: { type: types.flag, summary: 'The file is in the striped layout.' },
          }),
        },
      ],
      example: "openImage('new.bin').fw.query()",
      open: openImage,
    },
  },
  views: { ...firmwareViews, imageComparison: comparisonView },
  commands: [flintCommand, mlxburnCommand],
};
