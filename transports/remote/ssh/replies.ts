// What the far end's replies must look like. It may be another release, or share its output.
import * as v from 'valibot';
import { FailureShape, OpenedShape } from '../../recording/format.js';
import { givesResult } from '../../recording/signatures.js';
import type { Reply, Request } from './wire.js';

const text = v.string();
const maybeText = v.nullable(text);
const maybeNumber = v.nullable(v.number());
const Shape = v.strictObject({ result: v.optional(v.unknown()), error: v.optional(FailureShape) });
const RESULTS: Partial<Record<Request['op'], v.GenericSchema>> = {
  open: v.object({
    ...OpenedShape.entries,
    handle: v.number(),
    name: text,
    methods: v.record(text, v.array(text)),
  }),
  list: v.array(
    v.object({
      name: text,
      chip: maybeText,
      state: text,
      transport: text,
      pciAddress: maybeText,
      revision: maybeNumber,
      aliases: v.array(text),
    }),
  ),
  diagnose: v.array(
    v.object({
      subject: text,
      path: text,
      state: v.picklist(['ok', 'unavailable', 'failed']),
      detail: text,
      code: maybeText,
      nextStep: maybeText,
    }),
  ),
};

export function answers(request: Request, reply: unknown): reply is Reply {
  if (Array.isArray(reply) || !v.is(Shape, reply)) return false;
  const { result, error } = reply;
  if (error) return true;
  if (request.op !== 'call') return v.is(RESULTS[request.op] ?? v.undefined(), result);
  const { on, method, args } = request;
  // The name of a reader, and then the text that it reads.
  if (on === 'tracepoint' || (/^\d/.test(on) && method === 'read')) return v.is(text, result);
  return givesResult(`${on}.${method}`, Object.values(args), result);
}
