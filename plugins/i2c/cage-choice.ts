// How a call or a command line chooses between an adapter's bus and a module cage's.
import {
  type CommandHost,
  type Context,
  type Device,
  MftshError,
  type Permission,
  bareBusName,
  optionalNumber,
  types,
} from '../contract/index.js';

export interface CageChoice {
  readonly port?: number | undefined;
  readonly cage?: number | undefined;
  readonly slot?: number | undefined;
}

export const CAGE_FIELDS = {
  port: {
    type: types.integer(1, 1023),
    summary: "Use the bus of this local port's cage. A card with no other bus takes port 1.",
  },
  cage: {
    type: types.integer(0, 255),
    summary: 'Use the bus of this cage, by its module number, in place of a port.',
  },
  slot: {
    type: types.integer(0, 15),
    summary: "With cage, a modular switch's line card; 0, the main board, unless given.",
  },
};

export const CAGE_FLAGS = { port: 'port=', cage: 'cage=', slot: 'slot=' } as const;
export const CAGE_USAGE = `On a card, the bus is that of a module cage, reached through firmware:
  --port N   the cage of that local port; port 1 unless given
  --cage N   the cage by its module number, from 0
  --slot N   with --cage, a modular switch's line card`;

const namesCage = ({ port, cage }: CageChoice): boolean => port !== undefined || cage !== undefined;

/** A device that has an adapter's bus uses that, unless a cage is named. */
export function choosesCage(context: Context, choice: CageChoice): boolean {
  if (choice.port !== undefined && choice.cage !== undefined)
    throw new MftshError('bad-argument', 'give either a port or a cage');
  if (choice.slot !== undefined && choice.cage === undefined)
    throw new MftshError('bad-argument', 'a slot goes with a cage');
  return namesCage(choice) || !context.offers('i2c');
}

export function parseCageFlags(flags: Partial<Record<keyof CageChoice, string>>): CageChoice {
  return {
    port: optionalNumber(flags.port, 'port'),
    cage: optionalNumber(flags.cage, 'cage'),
    slot: optionalNumber(flags.slot, 'slot'),
  };
}

/** A cage needs firmware, so only then is the chip on an adapter's bus looked for. */
export function openFor(
  host: CommandHost,
  name: string,
  choice: CageChoice,
  allow?: readonly Permission[],
): Device {
  return host.open(namesCage(choice) ? name : bareBusName(name), allow);
}
