// Parameter types. One declaration gives the argument check, the help text and the typing.
import { inspect } from 'node:util';
import * as v from 'valibot';
import { hex, isDword } from '../../transports/core/bits.js';
import { MftshError } from '../../transports/core/errors.js';
import type { Device } from './device.js';
import type { ProgressListener } from './operation.js';

export interface ValueType<Value = unknown> {
  /** As TypeScript would write it. */
  readonly typeText: string;
  /** Completes "must be ...". */
  readonly expects: string;
  readonly accepts: (value: unknown) => value is Value;
  /** For an options object. */
  readonly fields?: Fields;
  /** For a list. */
  readonly element?: ValueType;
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

function integer(least: number, most: number): ValueType<number> {
  const range = (): Schema<number> =>
    v.pipe(v.number(), v.integer(), v.minValue(least), v.maxValue(most));
  return schema('number', `an integer from ${least} to ${most}`, range);
}

function oneOf<const Choice extends string>(choices: readonly Choice[]): ValueType<Choice> {
  const typeText = choices.map((choice) => `'${choice}'`).join(' | ');
  return schema(typeText, `one of ${choices.join(', ')}`, () => v.picklist(choices));
}

function either<A, B>(first: ValueType<A>, second: ValueType<B>): ValueType<A | B> {
  return {
    typeText: `${first.typeText} | ${second.typeText}`,
    expects: `${first.expects}, or ${second.expects}`,
    choices: [first, second],
    accepts: (value): value is A | B => first.accepts(value) || second.accepts(value),
  };
}

function list<Value>(element: ValueType<Value>, most: number): ValueType<readonly Value[]> {
  return {
    typeText: `readonly (${element.typeText})[]`,
    expects: `a list of at most ${most} items, each ${element.expects}`,
    element,
    accepts: (value): value is Value[] =>
      Array.isArray(value) &&
      value.length <= most &&
      value.findIndex((item) => !element.accepts(item)) === -1,
  };
}

function record<Value>(member: ValueType<Value>): ValueType<Readonly<Record<string, Value>>> {
  return {
    typeText: `Record<string, ${member.typeText}>`,
    expects: `an object whose members are each ${member.expects}`,
    accepts: (value): value is Record<string, Value> =>
      typeof value === 'object' &&
      value !== null &&
      !Array.isArray(value) &&
      Object.values(value).every(member.accepts),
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
  return { ...shape, fields, accepts };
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
  // These two are on the path of every register access, so they do without a schema.
  address: {
    typeText: 'number',
    expects: 'an unsigned 32-bit multiple of 4',
    accepts: (value: unknown): value is number => isDword(value) && (value & 3) === 0,
  },
  dword: { typeText: 'number', expects: 'an integer from 0 to 0xffffffff', accepts: isDword },
  flag: schema('boolean', 'true or false', () => v.boolean()),
  seconds: schema('number', 'a positive number', () =>
    v.pipe(v.number(), v.finite(), v.gtValue(0)),
  ),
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
  integer,
  oneOf,
  either,
  list,
  record,
  options,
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
  if (type.fields && typeof value === 'object' && value !== null && !Array.isArray(value)) {
    for (const [key, item] of Object.entries(value)) {
      const field = Object.hasOwn(type.fields, key) ? type.fields[key] : undefined;
      if (!field) return `${show(key)} is not one of ${Object.keys(type.fields).join(', ')}`;
      if (item !== undefined && !field.type.accepts(item)) return complaint(key, field.type, item);
    }
  }
  return `${name} must be ${type.expects}${type.secret ? '' : `, not ${show(value)}`}`;
}

export function checkArguments(
  callee: string,
  parameters: readonly Parameter[],
  args: readonly unknown[],
): void {
  const refuse = (problem: string): never => {
    throw new MftshError('bad-argument', `${callee}: ${problem}`, { hint: `See help(${callee}).` });
  };
  if (args.length > parameters.length) {
    refuse(`it takes at most ${parameters.length} arguments, not ${args.length}`);
  }
  parameters.forEach(({ name, type, optional }, index) => {
    const value = args[index];
    if (value === undefined && !optional) refuse(`${name} is missing`);
    if (value !== undefined && !type.accepts(value)) refuse(complaint(name, type, value));
  });
}
