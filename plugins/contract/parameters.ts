// Parameter types. One declaration gives the argument check, the help text and the typing.
import { inspect } from 'node:util';
import * as v from 'valibot';
import { hex } from '../../transports/core/bits.js';
import { MftshError } from '../../transports/core/errors.js';
import { withNearest } from '../../transports/core/nearest.js';
import {
  type Conversion,
  converted,
  convertedMembers,
  isFinal,
  isRecord,
  takes,
} from './conversion.js';
import type { Device } from './device.js';
import * as numbers from './number-types.js';
import type { ProgressListener } from './operation.js';

export interface ValueType<Value = unknown> {
  /** As TypeScript would write it. */
  readonly typeText: string;
  /** Completes "must be ...". */
  readonly expects: string;
  readonly accepts: (value: unknown) => value is Value;
  /** Reads another form of the value, such as '10ms'. It returns what it cannot read unchanged. */
  readonly convert?: (given: unknown) => unknown;
  /** A sentence for someone whose value was refused, such as the nearest right name. */
  readonly advise?: (given: unknown) => string | undefined;
  /** For an options object. */
  readonly fields?: Fields;
  /** For a list. */
  readonly element?: ValueType;
  /** For an object with any keys. */
  readonly member?: ValueType;
  /** For a file name, which a sandbox confines. */
  readonly path?: 'read' | 'write';
  /** For another open device. A sandboxed script can pass only one that it was given. */
  readonly device?: boolean;
  /** For a value of either of several types. */
  readonly choices?: readonly ValueType[];
  /** For an access key, which is kept out of messages and the history. */
  readonly secret?: boolean;
}

export interface Parameter<Value = unknown> {
  readonly name: string;
  readonly summary: string;
  readonly type: ValueType<Value>;
  readonly optional?: boolean;
}

type Fields = Readonly<Record<string, { readonly type: ValueType; readonly summary: string }>>;
type OptionsOf<Declared extends Fields> = {
  [Name in keyof Declared]?:
    (Declared[Name]['type'] extends ValueType<infer T> ? T : never) | undefined;
};

type Schema<Value> = v.GenericSchema<unknown, Value>;

/** Any valibot schema can be a parameter type. One given as a function is made at its first use. */
function schema<Value>(
  typeText: string,
  expects: string,
  given: Schema<Value> | (() => Schema<Value>),
): ValueType<Value> {
  let made: Schema<Value> | undefined;
  const accepts = (value: unknown): value is Value =>
    v.is((made ??= typeof given === 'function' ? given() : given), value);
  return { typeText, expects, accepts };
}

function oneOf<const Choice extends string>(choices: readonly Choice[]): ValueType<Choice> {
  const typeText = choices.map((choice) => `'${choice}'`).join(' | ');
  return {
    ...schema(typeText, `one of ${choices.join(', ')}`, () => v.picklist(choices)),
    advise: (given) => (typeof given === 'string' ? withNearest(given, choices) : undefined),
  };
}

/** Beside string literals, a number's `string` would swallow them, and an editor's choices too. */
function unionText(...texts: string[]): string {
  const hasLiterals = texts.some((each) => /(^|\| )'/.test(each));
  const parts = texts.flatMap((each) => {
    if (each !== numbers.NUMBER_OR_TEXT) return each;
    return hasLiterals ? 'number' : each.split(' | ');
  });
  return [...new Set(parts)].join(' | ');
}

function either<A, B>(first: ValueType<A>, second: ValueType<B>): ValueType<A | B> {
  const choices: ValueType[] = [first, second];
  return {
    typeText: unionText(first.typeText, second.typeText),
    expects: `${first.expects}, or ${second.expects}`,
    choices,
    accepts: (value): value is A | B => first.accepts(value) || second.accepts(value),
    convert(given): unknown {
      const fitting =
        choices.find((choice) => choice.accepts(given)) ??
        choices.find((choice) => takes(choice, given));
      return fitting ? converted(fitting, given) : given;
    },
    advise(given): string | undefined {
      const advice = choices.flatMap((choice) => choice.advise?.(given) ?? []);
      return advice.find((each) => each.startsWith('Did you mean')) ?? advice[0];
    },
  };
}

function adviceOnFirstRefused(type: ValueType, items: readonly unknown[]): string | undefined {
  return type.advise?.(items.find((item) => !takes(type, item)));
}

function list<Value>(element: ValueType<Value>, most: number): ValueType<readonly Value[]> {
  const fits = (value: unknown): value is unknown[] => Array.isArray(value) && value.length <= most;
  return {
    typeText: `readonly (${element.typeText})[]`,
    expects: `a list of at most ${most} items, each ${element.expects}`,
    element,
    accepts: (value): value is Value[] =>
      fits(value) && value.findIndex((item) => !element.accepts(item)) === -1,
    convert: (given) => (fits(given) ? given.map((item) => converted(element, item)) : given),
    advise: (given) => (fits(given) ? adviceOnFirstRefused(element, given) : undefined),
  };
}

function record<Value>(member: ValueType<Value>): ValueType<Readonly<Record<string, Value>>> {
  return {
    typeText: `Record<string, ${member.typeText}>`,
    expects: `an object whose members are each ${member.expects}`,
    member,
    accepts: (value): value is Record<string, Value> =>
      isRecord(value) && Object.values(value).every(member.accepts),
    convert: (given) => convertedMembers(given, () => member),
    advise: (given) =>
      isRecord(given) ? adviceOnFirstRefused(member, Object.values(given)) : undefined,
  };
}

/** Spread it over the `schema` of an object, to convert and advise on each member by its type. */
function members(known: Readonly<Record<string, ValueType>>): Conversion {
  const typeOf = (key: string): ValueType | undefined =>
    Object.hasOwn(known, key) ? known[key] : undefined;
  return {
    convert: (given) => convertedMembers(given, typeOf),
    advise(given): string | undefined {
      for (const [key, item] of isRecord(given) ? Object.entries(given) : []) {
        const type = typeOf(key);
        if (!type) return withNearest(key, Object.keys(known));
        if (item !== undefined && !takes(type, item)) return type.advise?.(item);
      }
      return undefined;
    },
  };
}

function options<Declared extends Fields>(fields: Declared): ValueType<OptionsOf<Declared>> {
  const declared = Object.entries(fields);
  const typeText = `{ ${declared.map(([name, { type }]) => `${name}?: ${type.typeText}`).join('; ')} }`;
  const shape = schema(typeText, `an object with any of ${Object.keys(fields).join(', ')}`, () => {
    const entries = declared.map(([name, { type }]) => [name, v.optional(v.custom(type.accepts))]);
    return v.strictObject(Object.fromEntries(entries) as v.ObjectEntries);
  });
  const accepts = (value: unknown): value is OptionsOf<Declared> =>
    !Array.isArray(value) && shape.accepts(value);
  const memberTypes = Object.fromEntries(declared.map(([name, { type }]) => [name, type]));
  return { ...shape, ...members(memberTypes), fields, accepts };
}

const text = schema('string', 'a string', () => v.pipe(v.string(), v.nonEmpty()));

const CONTROL_FIELDS = {
  signal: {
    type: schema('AbortSignal', 'an AbortSignal', () => v.instance(AbortSignal)),
    summary: 'Cancels the operation.',
  },
  onProgress: {
    type: schema<ProgressListener>('(progress: Progress) => void', 'a function', () =>
      v.custom<ProgressListener>((value) => typeof value === 'function'),
    ),
    summary: 'Receives progress events.',
  },
};

export const types = {
  address: numbers.address,
  dword: numbers.dword,
  flag: schema('boolean', 'true or false', () => v.boolean()),
  positiveNumber: numbers.positiveNumber,
  seconds: numbers.seconds,
  milliseconds: numbers.milliseconds,
  text,
  inputPath: { ...text, expects: 'a file name', path: 'read' } as ValueType<string>,
  outputPath: { ...text, expects: 'a file name', path: 'write' } as ValueType<string>,
  accessKey: {
    ...schema('string', 'up to 16 hex digits', () =>
      v.pipe(v.string(), v.regex(/^(0x)?[\da-f]{1,16}$/i)),
    ),
    secret: true,
  } as ValueType<string>,
  device: {
    ...schema('Device', 'an open device', () =>
      v.looseObject({ name: v.string(), allow: v.function() }),
    ),
    device: true,
  } as unknown as ValueType<Device>,
  bytes: schema<Uint8Array>('Uint8Array', 'bytes', () => v.instance(Uint8Array)),
  integer: numbers.integer,
  size: numbers.size,
  oneOf,
  either,
  list,
  record,
  options,
  members,
  schema,
};

/** The last parameter of a task or a stream: its own options, plus `signal` and `onProgress`. */
export function taskOptions<Declared extends Fields>(
  fields: Declared,
): Parameter<OptionsOf<Declared & typeof CONTROL_FIELDS>> {
  const type = options({ ...fields, ...CONTROL_FIELDS });
  return { name: 'options', summary: '', optional: true, type };
}

export type ValueOf<Declared> = Declared extends Parameter<infer Value> ? Value : never;

function show(value: unknown): string {
  if (Number.isInteger(value) && (value as number) > 9) return hex(value as number);
  return inspect(value, {
    depth: 1,
    maxArrayLength: 4,
    maxStringLength: 40,
    breakLength: Infinity,
  });
}

/** Names the innermost part of `value` that is wrong. */
function complaint(name: string, type: ValueType, value: unknown): string {
  if (type.element && Array.isArray(value)) {
    const index = value.findIndex((item) => !type.element?.accepts(item));
    if (index !== -1) return complaint(`${name}[${index}]`, type.element, value[index]);
  }
  if (type.fields && isRecord(value)) {
    for (const [key, item] of Object.entries(value)) {
      const field = Object.hasOwn(type.fields, key) ? type.fields[key] : undefined;
      if (!field) return `${show(key)} is not one of ${Object.keys(type.fields).join(', ')}`;
      if (item !== undefined && !field.type.accepts(item)) return complaint(key, field.type, item);
    }
  }
  return `${name} must be ${type.expects}${type.secret ? '' : `, not ${show(value)}`}`;
}

function refusal(callee: string, problem: string, advice?: string): MftshError {
  const hint = `${advice === undefined ? '' : `${advice} `}See help(${callee}).`;
  return new MftshError('bad-argument', `${callee}: ${problem}`, { hint });
}

/** Checks the arguments, and returns them as the callee wants them: '10ms' as a number, and so on. */
export function readArguments(
  callee: string,
  parameters: readonly Parameter[],
  args: readonly unknown[],
): readonly unknown[] {
  if (args.length > parameters.length) {
    throw refusal(callee, `it takes at most ${parameters.length} arguments, not ${args.length}`);
  }
  let read = args;
  for (let index = 0; index < parameters.length; index++) {
    const { name, type, optional } = parameters[index] as Parameter;
    const given = args[index];
    if (given === undefined && !optional) throw refusal(callee, `${name} is missing`);
    if (given === undefined || isFinal(type, given)) continue;
    const value = converted(type, given);
    if (!type.accepts(value)) {
      throw refusal(callee, complaint(name, type, value), type.advise?.(value));
    }
    read = read.with(index, value);
  }
  return read;
}

/** For a callee that uses its arguments as they are given, so that none may need converting. */
export function checkArguments(
  callee: string,
  parameters: readonly Parameter[],
  args: readonly unknown[],
): void {
  readArguments(callee, parameters, args);
  parameters.forEach(({ name, type }, index) => {
    const value = args[index];
    if (value !== undefined && !type.accepts(value)) {
      throw refusal(callee, complaint(name, type, value));
    }
  });
}
