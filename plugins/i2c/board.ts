// The user's board file, which says how the bus reaches each component. docs/i2c.md gives the format.
import * as v from 'valibot';
import { I2C_ADDRESSES, MftshError, readToml, withNearest } from '../contract/index.js';

/**
 * `enable` is added to the channel. Without it, each channel has a bit.
 * Source: Linux drivers/i2c/muxes/i2c-mux-pca954x.c.
 */
const MULTIPLEXERS = {
  pca9540: { channels: 2, enable: 0x04 },
  pca9542: { channels: 2, enable: 0x04 },
  pca9543: { channels: 2, enable: null },
  pca9544: { channels: 4, enable: 0x04 },
  pca9545: { channels: 4, enable: null },
  pca9546: { channels: 4, enable: null },
  pca9547: { channels: 8, enable: 0x08 },
  pca9548: { channels: 8, enable: null },
};
type MultiplexerName = keyof typeof MULTIPLEXERS;
export const MULTIPLEXER_NAMES = Object.keys(MULTIPLEXERS) as MultiplexerName[];

export type Hop =
  | { address: number; mux: MultiplexerName; channel: number | 'off' }
  | { address: number; data: number[] };

export const MOST_HOPS = 32;
const MOST_HOP_BYTES = 32;
const MOST_NAMES_IN_HINT = 24;

function within(least: number, most: number, message: string): v.GenericSchema<unknown, number> {
  return v.message(v.pipe(v.number(), v.integer(), v.minValue(least), v.maxValue(most)), message);
}

export function hopSchema(): v.GenericSchema<unknown, Hop> {
  const { first, last } = I2C_ADDRESSES;
  const address = within(first, last, 'it must be a 7-bit address, from 0x08 to 0x77');
  const byte = within(0, 0xff, 'it must be a byte');
  const raw = v.strictObject({
    address,
    data: v.pipe(v.array(byte), v.minLength(1), v.maxLength(MOST_HOP_BYTES)),
  });
  const multiplexer = v.pipe(
    v.strictObject({
      address,
      mux: v.picklist(MULTIPLEXER_NAMES),
      channel: v.union([byte, v.literal('off')], 'it must be a number, or "off"'),
    }),
    v.check(
      ({ mux, channel }) => channel === 'off' || channel < MULTIPLEXERS[mux].channels,
      ({ input }) => `a ${input.mux} has channels 0 to ${MULTIPLEXERS[input.mux].channels - 1}`,
    ),
  );
  return v.lazy((hop) => (hop && typeof hop === 'object' && 'data' in hop ? raw : multiplexer));
}

export function bytesOf(hop: Hop): Buffer {
  if ('data' in hop) return Buffer.from(hop.data);
  if (hop.channel === 'off') return Buffer.of(0);
  const { enable } = MULTIPLEXERS[hop.mux];
  return Buffer.of(enable === null ? 1 << hop.channel : enable | hop.channel);
}

/** The whole file is checked, so that a mistake in it never leaves the bus half routed. */
export function hopsTo(component: string, given: string | undefined): Hop[] {
  const path = given ?? (process.env.MFTSH_BOARD || undefined);
  if (path === undefined) {
    const problem = 'no public source gives the multiplexers of a board, so it needs a board file';
    throw new MftshError('no-public-mechanism', `cannot route to "${component}": ${problem}`, {
      hint: 'Write one as docs/i2c.md shows, and pass it with --board or in MFTSH_BOARD.',
    });
  }
  const { components } = readToml(
    path,
    'the board file',
    v.strictObject({
      version: v.optional(
        v.literal(1, 'it must be the number 1, the latest that this mftsh reads'),
      ),
      components: v.record(v.string(), v.pipe(v.array(hopSchema()), v.maxLength(MOST_HOPS))),
    }),
  );
  const names = Object.keys(components);
  const alike = names.filter((name) => name.toLowerCase() === component.toLowerCase());
  const name = alike.length === 1 ? alike[0] : alike.find((each) => each === component);
  if (name !== undefined) return components[name] ?? [];
  const more = names.length > MOST_NAMES_IN_HINT ? ', and more' : '';
  throw new MftshError('bad-argument', `${path} has no component "${component}"`, {
    hint: withNearest(
      component,
      names,
      `It has: ${names.slice(0, MOST_NAMES_IN_HINT).join(', ') || 'none'}${more}.`,
    ),
  });
}
