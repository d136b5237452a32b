import {
  type Methods,
  type Plugin,
  type ValueOf,
  type ValueType,
  call,
  fromFifthGeneration,
  types,
} from '../contract/index.js';
import { pcktDropCommand } from './command.js';
import { type InjectionState, Injector, MOST_PACKETS, MOST_SECONDS } from './injection.js';

const STATES_TYPE = '{ port: number; armed: boolean; remaining: number; bitErrors: boolean }[]';
/** Never every port of a switch unasked. */
const DEFAULT_PORTS = [1, 2];

const port = { name: 'port', summary: 'The local port number.', type: types.integer(1, 255) };
const anyPort = { ...port, summary: 'Every port unless given.', optional: true };
const between = (kind: ValueType<number>, least: number, most: number): ValueType<number> => ({
  ...kind,
  expects: `a number from ${least} to ${most}`,
  accepts: (value): value is number => typeof value === 'number' && value >= least && value <= most,
});
const dropOptions = {
  name: 'options',
  summary: '',
  optional: true,
  type: types.options({
    port: { type: port.type, summary: 'Each of ports 1 and 2 that exists, unless given.' },
    count: { type: types.integer(1, MOST_PACKETS), summary: 'How many packets; 1 unless given.' },
  }),
};

const operations = {
  drop: call({
    summary: 'Spoils the checksum of the next data packets that a port sends.',
    details: 'The errors are counted at the receiving port. An idle port stays armed.',
    parameters: [dropOptions],
    returns: STATES_TYPE,
    permission: 'inject',
    example: 'dev.inject.drop({ port: 1, count: 3 })',
    run: (context, options?: ValueOf<typeof dropOptions>): InjectionState[] =>
      new Injector(context, options?.port ?? DEFAULT_PORTS).drop(options?.count ?? 1),
  }),

  bitErrors: call({
    summary: 'Injects bit errors for a time, after which the card stops by itself.',
    parameters: [
      port,
      {
        name: 'rate',
        summary: 'Errors per bit, rounded to one digit.',
        type: between(types.positiveNumber, 1e-99, 0.1),
      },
      {
        name: 'seconds',
        summary: 'For how long.',
        type: between(types.seconds, 0.01, MOST_SECONDS),
      },
    ],
    returns: STATES_TYPE,
    permission: 'inject',
    example: 'dev.inject.bitErrors(1, 1e-9, 0.5)',
    run: (context, at: number, rate: number, seconds: number): InjectionState[] =>
      new Injector(context, at).bitErrors(rate, seconds),
  }),

  status: call({
    summary: 'Says what is armed.',
    parameters: [anyPort],
    returns: STATES_TYPE,
    permission: null,
    example: 'dev.inject.status()',
    run: (context, at?: number): InjectionState[] => new Injector(context, at).status(),
  }),

  disarm: call({
    summary: 'Stops all injection.',
    parameters: [anyPort],
    returns: STATES_TYPE,
    permission: 'inject',
    example: 'dev.inject.disarm()',
    run: (context, at?: number): InjectionState[] => new Injector(context, at).disarm(),
  }),
};

declare module '../contract/device.js' {
  interface Device {
    readonly inject: Methods<typeof operations>;
  }
}

export const pcktDropPlugin: Plugin = {
  name: 'pckt_drop',
  objects: {
    inject: {
      summary: 'Error injection on a port.',
      operations,
      support: fromFifthGeneration('cx5'),
    },
  },
  commands: [pcktDropCommand],
};
