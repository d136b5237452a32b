// Gets and sets a register by the names of its fields.
import {
  MCC,
  MCDA,
  MFAI,
  MFBA,
  MFBE,
  MFMC,
  MFPA,
  type Permission,
  type Context,
  MftshError,
  RegisterStatus,
  isRefusal,
  isDword,
  lowBits,
  types,
  withNearest,
} from '../contract/index.js';
import { type Field, type Register, liveFields, setAt, valueAt } from './register.js';
import { noteResult } from './result-fields.js';

export type Given = Readonly<Record<string, number | string>>;
export type Values = Record<string, number | null>;

const MOST_NAMES_IN_HINT = 24;

function numberFor(
  register: Register,
  { name, enums, width }: Field,
  given: number | string,
): number {
  const named = Object.entries(enums ?? {}).find(
    ([each]) => each.toLowerCase() === String(given).toLowerCase(),
  );
  const value = typeof given === 'number' ? given : (named?.[1] ?? types.dword.convert(given));
  if (isDword(value) && value <= lowBits(width)) return value;
  throw new MftshError(
    'bad-argument',
    `${register.name}.${name} has ${width} bits, and cannot be ${given}`,
    {
      hint: enums
        ? withNearest(
            String(given),
            Object.keys(enums),
            `It also takes: ${Object.keys(enums).join(', ')}.`,
          )
        : typeof value === 'string'
          ? types.dword.advise(value)
          : undefined,
    },
  );
}

const isInput = ({ access }: Field): boolean => access !== 'RO';

/** Writes `given` into `data`, and returns each field with its value. */
function assign(register: Register, data: Buffer, given: Given, kind: string): [Field, number][] {
  const waiting = new Map(Object.entries(given));
  const assigned: [Field, number][] = [];
  while (waiting.size > 0) {
    const live = liveFields(register, data);
    // Outermost first, since a selector decides what the other names mean.
    const [next] = [...live]
      .filter(([name]) => waiting.has(name))
      .sort(([, a], [, b]) => a.when.length - b.when.length);
    const [name = [...waiting.keys()][0] ?? '', field] = next ?? [];
    if (!field || !isInput(field) || valueAt(data, field) === null) {
      const choices = [...live].filter(([, each]) => isInput(each)).map(([each]) => each);
      const problem = field
        ? `${register.name}.${name} is ${field.access}, not ${kind}`
        : `${register.name} has no field ${name} with these indexes`;
      throw new MftshError('bad-argument', problem, {
        hint:
          choices.length > 0
            ? withNearest(
                name,
                field ? [] : choices,
                `Choose from: ${choices.slice(0, MOST_NAMES_IN_HINT).join(', ')}.`,
              )
            : undefined,
      });
    }
    const value = numberFor(register, field, waiting.get(name) ?? 0);
    setAt(data, field, value);
    assigned.push([field, value]);
    waiting.delete(name);
  }
  return assigned;
}

function valuesOf(register: Register, request: Buffer, reply: Buffer): Values {
  // Firmware need not echo the indexes, and they decide which member is live.
  const echoed = Buffer.from(reply);
  for (const field of register.fields) {
    const asked =
      field.access === 'INDEX' && field.when.length === 0 ? valueAt(request, field) : null;
    if (asked && valueAt(echoed, field) === 0) setAt(echoed, field, asked);
  }
  const live = liveFields(register, echoed);
  const values = Object.fromEntries(
    [...live].map(([name, field]) => [name, valueAt(echoed, field)]),
  );
  noteResult(values, register, live);
  return values;
}

/** Of a register too large for the mailbox, the fields past its end are null. */
export function getFields(context: Context, register: Register, indexes: Given): Values {
  const data = Buffer.alloc(register.bytes);
  for (const [{ name, access }, value] of assign(register, data, indexes, 'an index')) {
    // Such as PPCNT.clr, which clears the counters even on a get.
    if (access !== 'INDEX' && value !== 0) context.authorize('write', `a get with ${name} set`);
  }
  const registers = context.need('registers');
  // In-band, what no MAD holds still goes whole, through the mailbox.
  const request = context.offers('fabricNode') ? data : data.subarray(0, registers.maxBytes());
  return valuesOf(
    register,
    request,
    registers.access({ id: register.id, method: 'get', data: request }),
  );
}

function readBeforeSet(context: Context, { id }: Register, data: Buffer): Buffer {
  try {
    return Buffer.from(context.need('registers').access({ id, method: 'get', data }));
  } catch (error) {
    // What cannot be read has nothing to keep.
    if (isRefusal(error, RegisterStatus.unsupportedMethod)) return data;
    throw error;
  }
}

const REACH_THE_FLASH = [MFPA, MFBA, MFBE, MFMC, MFAI, MCC, MCDA].map(({ id }) => id);

export const permissionToSet = (id: number): Permission =>
  REACH_THE_FLASH.includes(id) ? 'flash' : 'write';

export function setFields(
  context: Context,
  register: Register,
  given: Given,
  dryRun: boolean,
): Values {
  const request = Buffer.alloc(register.bytes);
  const assigned = assign(register, Buffer.alloc(register.bytes), given, 'writable');
  if (assigned.every(([{ access }]) => access === 'INDEX')) {
    throw new MftshError('bad-argument', `no field of ${register.name} is given a new value`);
  }
  if (!dryRun) context.authorize(permissionToSet(register.id), `setting ${register.name}`);
  const indexes = assigned.filter(([{ access }]) => access === 'INDEX');
  assign(
    register,
    request,
    Object.fromEntries(indexes.map(([{ name }, value]) => [name, value])),
    'an index',
  );
  const data = readBeforeSet(context, register, request);
  assign(register, data, given, 'writable');
  const reply = dryRun
    ? data
    : context.need('registers').access({ id: register.id, method: 'set', data });
  return valuesOf(register, request, reply);
}
