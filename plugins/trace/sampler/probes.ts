// Turns the text of a source into a way to read it.
import { type Context, MftshError, extract, hex, read, withNearest } from '../../contract/index.js';
import type { Source } from './plan.js';

export interface Probe {
  readonly asksFirmware: boolean;
  /** `round` tells readings that can share one request. */
  value(round: number): number | bigint | null;
  /** For a FIFO, whose `value` is non-zero while it holds a record. */
  pop?(): number[];
}

const CR_FIELD = /^(0x[\da-f]+|\d+)(?:\.(\d+)(?::(\d+))?)?$/i;
const PORT_FIELD = /^port(\d+)\.(\w+)$/;
const REGISTER_FIELD = /^(\w+)(?:\[([^\]]*)\])?\.([\w[\].]+)$/;

function refuse(
  { read: text }: Source,
  problem: string,
  typed = text,
  names: string[] = [],
): never {
  throw new MftshError('bad-argument', `source "${text}" ${problem}`, {
    hint: withNearest(
      typed,
      names,
      'Write temperature, ADDRESS.BIT:WIDTH, portN.COUNTER or REGISTER[INDEX=N,...].FIELD.',
    ),
  });
}

function crProbe(
  context: Context,
  source: Source,
  [, place, lowest = '0', size]: RegExpExecArray,
): Probe {
  const [address, bit] = [Number(place), Number(lowest)];
  const width = size === undefined ? 32 - bit : Number(size);
  if (width < 1 || bit + width > 32) refuse(source, 'does not fit in a dword');
  const cr = context.need('cr');
  const { fifo } = source;
  const addresses = [address, ...(fifo ? [fifo.data] : [])];
  const lock = addresses.find((each) => context.isSemaphore(each));
  if (lock !== undefined) refuse(source, `reads ${hex(lock)}, which would take a semaphore`);
  const value = (): number => extract(cr.read(address), bit, width);
  if (!fifo) return { asksFirmware: false, value };
  const record = Array.from({ length: fifo.dwords }, () => read(fifo.data));
  return { asksFirmware: false, value, pop: () => [...cr.run(record)] };
}

/** A name that the register has only in halves is their 64-bit whole. */
function fieldOf(
  source: Source,
  fields: Readonly<Record<string, number | null>>,
  name: string,
): number | bigint | null {
  if (Object.hasOwn(fields, name)) return fields[name] ?? null;
  const high = fields[`${name}_high`] ?? fields[`${name}_hi`];
  const low = fields[`${name}_low`] ?? fields[`${name}_lo`];
  if (typeof high !== 'number' || typeof low !== 'number') {
    const names = Object.keys(fields);
    const wholes = names.map((each) => each.replace(/_(high|hi|low|lo)$/, ''));
    return refuse(source, 'names no live field', name, [...wholes, ...names]);
  }
  return high < 2 ** 21 ? high * 2 ** 32 + low : (BigInt(high) << 32n) | BigInt(low);
}

/** One for each card. Fields of one register cost one request a round. */
export class ProbeMaker {
  readonly #context: Context;
  readonly #readers = new Map<string, (round: number) => Readonly<Record<string, number | null>>>();

  constructor(context: Context) {
    this.#context = context;
  }

  make(source: Source): Probe {
    const { device } = this.#context;
    const inCr = CR_FIELD.exec(source.read);
    if (inCr) return crProbe(this.#context, source, inCr);
    if (source.fifo) refuse(source, "is no CR field, as a FIFO's status must be");
    if (source.read === 'temperature')
      return { asksFirmware: true, value: () => device.temp.read() };

    const [, port, counter] = PORT_FIELD.exec(source.read) ?? [];
    if (counter === 'up')
      return {
        asksFirmware: true,
        value: () => Number(device.port.list([Number(port)])[0]?.state === 'up'),
      };
    if (counter !== undefined)
      return this.#shared(source, `port ${Number(port)}`, counter, () => ({
        ...device.port.counters(Number(port)),
      }));

    const [, register, list = '', field] = REGISTER_FIELD.exec(source.read) ?? [];
    if (register === undefined || field === undefined)
      return refuse(source, 'is not understood', source.read, ['temperature']);
    const pairs = list
      .split(',')
      .filter(Boolean)
      .map((pair) => pair.split('=').map((part) => part.trim()));
    const indexes = Object.fromEntries(
      pairs.map(([name = '', value = '']) => [name, /^\d/.test(value) ? Number(value) : value]),
    );
    return this.#shared(source, `${register} ${list}`, field, () =>
      device.reg.get(register, indexes),
    );
  }

  #shared(
    source: Source,
    key: string,
    field: string,
    request: () => Readonly<Record<string, number | null>>,
  ): Probe {
    let last: { round: number; fields: ReturnType<typeof request> } | undefined;
    const reader =
      this.#readers.get(key) ??
      ((round: number) =>
        (last?.round === round ? last : (last = { round, fields: request() })).fields);
    this.#readers.set(key, reader);
    return { asksFirmware: true, value: (round) => fieldOf(source, reader(round), field) };
  }
}
