// What a call takes and gives, for when either comes as JSON from a file or from another host.
// A call that is not listed here goes unchecked.
import { type Batch, MAX_BATCH_DWORDS, type Step, dwordsTouched } from '../core/batch.js';
import { isDword } from '../core/bits.js';
import type { IcmdRequest, RegisterRequest } from '../core/target.js';

type Check = (value: unknown) => boolean;

const isText: Check = (value) => typeof value === 'string';
const isFlag: Check = (value) => typeof value === 'boolean';
const isBytes = (value: unknown): value is Uint8Array => value instanceof Uint8Array;
const isDwords = (value: unknown): value is Uint32Array => value instanceof Uint32Array;
const isTime: Check = (value) => typeof value === 'number' && value >= 0;
const upTo =
  (most: number): Check =>
  (value) =>
    isDword(value) && value <= most;
const oneOf =
  (...choices: unknown[]): Check =>
  (value) =>
    choices.includes(value);
const optional =
  (check: Check): Check =>
  (value) =>
    value === undefined || check(value);
const listOf =
  (check: Check): Check =>
  (value) =>
    Array.isArray(value) && value.every(check);

function shaped(checks: Record<string, Check>): Check {
  const members = Object.entries(checks);
  return (value) =>
    typeof value === 'object' &&
    value !== null &&
    members.every(([key, check]) => check(Reflect.get(value, key)));
}

const isShort = upTo(0xffff);
const isDwordList = listOf(isDword);
const PLACE = { space: isShort, address: isDword };
const STEPS = [
  shaped({ kind: oneOf('read'), ...PLACE, count: isDword }),
  shaped({
    kind: oneOf('write'),
    ...PLACE,
    values: (values) => isDwords(values) || isDwordList(values),
  }),
  shaped({
    kind: oneOf('poll'),
    ...PLACE,
    mask: Number.isInteger,
    equals: isDword,
    timeoutMs: isTime,
    what: isText,
  }),
];

export const isStep = (value: unknown): value is Step => STEPS.some((check) => check(value));

const ARGUMENTS = new Map<string, Check[]>(
  Object.entries({
    'cr.read': [isDword],
    'cr.write': [isDword, isDword],
    'cr.run': [listOf(isStep)],
    'cr.hasSpace': [isShort],
    'cr.scan': [isDword, upTo(MAX_BATCH_DWORDS)],
    'registers.access': [
      shaped({
        id: isShort,
        method: oneOf('get', 'set'),
        data: isBytes,
        inputBytes: optional(isShort),
      }),
    ],
    'icmd.send': [
      shaped({
        opcode: isShort,
        input: isBytes,
        outputBytes: isDword,
        timeoutMs: optional(isTime),
      }),
    ],
    'toolsCommands.send': [
      shaped({
        opcode: upTo(0xfff),
        opcodeModifier: optional(upTo(0xf)),
        inputModifier: optional(isDword),
        input: optional((input) => typeof input === 'bigint' || isBytes(input)),
        outputBytes: optional(isDword),
        timeoutMs: optional(isTime),
      }),
    ],
    'i2c.probe': [isDword, oneOf('quickWrite', 'readByte')],
    'i2c.read': [isDword, isBytes, isDword],
    'i2c.write': [isDword, isBytes],
    'vpd.read': [isShort, isShort],
    'vpd.write': [isShort, isBytes],
  }),
);

export function takesArguments(call: string, args: readonly unknown[]): boolean {
  return ARGUMENTS.get(call)?.every((check, index) => check(args[index])) ?? true;
}

const isReading = (value: unknown): boolean => value === null || typeof value === 'number';
const isSensor = shaped({
  name: isText,
  temperatureC: isReading,
  peakC: isReading,
  thresholdC: isReading,
});

const resultsOf = (batch: Batch): number =>
  batch.reduce((sum, step) => sum + (step.kind === 'write' ? 0 : dwordsTouched(step)), 0);

/** `args` are known to be sound. */
export function givesResult(call: string, args: readonly unknown[], result: unknown): boolean {
  const [first, second, third] = args;
  const bytes = isBytes(result) ? result.length : NaN;
  switch (call) {
    case 'cr.read':
    case 'fabricNode.softReset':
      return isDword(result);
    case 'registers.maxBytes':
    case 'icmd.mailboxBytes':
      return Number.isInteger(result);
    case 'cr.run':
      return isDwords(result) && result.length === resultsOf(first as Batch);
    case 'cr.hasSpace':
    case 'fabricNode.lease':
      return isFlag(result);
    case 'cr.scan':
      return shaped({ pairs: isDwords, next: isDword, end: isDword })(result);
    case 'registers.access':
      return bytes === (first as RegisterRequest).data.length;
    case 'icmd.send':
      return bytes === (first as IcmdRequest).outputBytes;
    case 'toolsCommands.send':
      return isBytes(result);
    case 'hwmon.read':
      return listOf(isSensor)(result);
    case 'i2c.probe':
      return oneOf('present', 'absent', 'busy', 'timeout', 'skipped')(result);
    case 'tracepoint.read':
      return isText(result);
    case 'i2c.read':
      return bytes === third;
    case 'vpd.read':
      return bytes <= (second as number);
    default:
      return true;
  }
}
