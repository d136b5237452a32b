// The steps of dev.cr.batch, as users write them.
import * as v from 'valibot';
import {
  ALL_ONES,
  type Batch,
  MAX_BATCH_DWORDS,
  hex,
  poll,
  read,
  types,
  write,
} from '../contract/index.js';

const DEFAULT_POLL_MS = 1000;
const LONGEST_POLL_MS = 60_000;

type ObjectStep =
  | { read: number; count?: number | undefined }
  | { write: number; value: number }
  | { poll: number; equals: number; mask?: number | undefined; timeoutMs?: number | undefined };

function objectStep(): v.GenericSchema<unknown, ObjectStep> {
  const address = v.custom<number>(types.address.accepts);
  const dword = v.custom<number>(types.dword.accepts);
  return v.union([
    v.strictObject({ read: address, count: v.optional(dword) }),
    v.strictObject({ write: address, value: dword }),
    v.pipe(
      v.strictObject({
        poll: address,
        equals: dword,
        mask: v.optional(dword),
        timeoutMs: v.optional(v.pipe(v.number(), v.minValue(0), v.maxValue(LONGEST_POLL_MS))),
      }),
      v.check(({ equals, mask = ALL_ONES }) => (equals & ~mask) === 0),
    ),
  ]);
}

export type UserStep = number | ObjectStep;

const objectStepType = {
  ...types.schema(
    '{ read: number | string; count?: number | string } | ' +
      '{ write: number | string; value: number | string } | ' +
      '{ poll: number | string; equals: number | string; mask?: number | string; timeoutMs?: number | string }',
    '{ read, count }, { write, value } or { poll, equals, mask, timeoutMs }, ' +
      `with equals inside mask and at most ${LONGEST_POLL_MS} ms`,
    objectStep,
  ),
  ...types.members({
    read: types.address,
    count: types.size(0, ALL_ONES),
    write: types.address,
    value: types.dword,
    poll: types.address,
    equals: types.dword,
    mask: types.dword,
    timeoutMs: types.milliseconds,
  }),
};

export const stepsType = types.list(types.either(types.address, objectStepType), MAX_BATCH_DWORDS);

export function toBatch(steps: readonly UserStep[], space: number): Batch {
  return steps.map((step) => {
    if (typeof step === 'number') return read(step, 1, space);
    if ('read' in step) return read(step.read, step.count, space);
    if ('write' in step) return write(step.write, step.value, space);
    const { equals, mask = ALL_ONES, timeoutMs = DEFAULT_POLL_MS } = step;
    const what = `bits ${hex(mask)} to equal ${hex(equals)}`;
    return poll(step.poll, { mask, equals, timeoutMs, what }, space);
  });
}
