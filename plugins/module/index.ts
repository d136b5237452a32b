import {
  type Command,
  type Methods,
  type Plugin,
  type Target,
  bareBusName,
  call,
  deviceName,
  fromFifthGeneration,
  optionalNumber,
  parseChoice,
  parseCommandLine,
  refuseExtra,
  refuseFlags,
  types,
} from '../contract/index.js';
import { WAYS, readModule, readOptions, readSavedModule } from './read.js';
import { REPORT_TYPE } from './report.js';
import { showModule } from './view.js';

const operations = {
  read: call({
    summary: 'Reads a transceiver or cable: its identity, readings, thresholds and alarms.',
    details:
      'Reading clears the latched flags of a QSFP or CMIS module.\nOn a raw bus, pages after the first need the write permission.',
    parameters: [
      {
        name: 'module',
        summary: "Its number, from 0. Unless given: port 1's, or the one that a raw bus leads to.",
        type: types.integer(0, 255),
        optional: true,
      },
      readOptions,
    ],
    returns: REPORT_TYPE,
    permission: null,
    example: 'dev.module.read(0)',
    view: 'module',
    run: readModule,
  }),
};

declare module '../contract/device.js' {
  interface Device {
    readonly module: Methods<typeof operations>;
  }
}

const command: Command = {
  name: 'module',
  summary: 'Shows a transceiver or cable.',
  usage: `[-d DEVICE] [NUMBER] [--via mcia|i2c] [--board FILE]
  module --from FILE

  NUMBER        the module, from 0; port 1's unless given
  --via WAY     through firmware, or on the raw I2C bus
  --board FILE  on a raw bus, route to the component moduleNUMBER first
  --from FILE   decode a binary or hex dump, or a folder of pages`,

  run(args, host): void {
    const specs = { device: 'd|device=', via: 'via=', board: 'board=', from: 'from=' } as const;
    const { flags, operands } = parseCommandLine(args, specs);
    if (flags.from !== undefined) {
      refuseFlags(flags, ['device', 'via', 'board'], 'does not go with --from');
      refuseExtra(operands);
      host.show(host.openWith('openModule', flags.from).module.read(), showModule);
      return;
    }
    refuseExtra(operands.slice(1));
    const number = optionalNumber(operands[0], 'module number');
    const via = flags.via === undefined ? undefined : parseChoice(flags.via, 'way', WAYS);
    const name = deviceName(flags.device, host);
    const device = host.open(via === 'i2c' || flags.board !== undefined ? bareBusName(name) : name);
    host.show(device.module.read(number, { via, board: flags.board }), showModule);
  },
};

function openModule(path: string): Target {
  readSavedModule(path);
  const capabilities = { savedModule: { path } };
  return {
    name: path,
    access: 'file',
    identity: null,
    pciAddress: null,
    capabilities,
    close: () => undefined,
  };
}

export const modulePlugin: Plugin = {
  name: 'module',
  objects: {
    module: { summary: 'Transceivers and cables.', operations, support: fromFifthGeneration() },
  },
  openers: {
    openModule: {
      summary: 'Opens saved module memory as a device, for dev.module.read.',
      parameters: [
        {
          name: 'file',
          summary: 'A binary or hex dump, or a folder of pages.',
          type: types.inputPath,
        },
      ],
      example: "openModule('sfp.bin').module.read()",
      open: openModule,
    },
  },
  views: { module: showModule },
  commands: [command],
};
