// The guest's end of the bridge.
import { toList } from '../../../transports/core/bits.js';
import { isPending, refuseAsValue } from '../../code/pending.js';
import { type ErrorData, type JobEvent, type Reply, type Services } from '../protocol.js';

interface HostLink {
  invoke(method: number, ...args: unknown[]): Reply;
  request(service: string, args: unknown[]): Reply;
}

/** The wrapper around this bundle passes it in, so a script cannot name it. */
declare const hostLink: HostLink;
export const host = hostLink;

export class MftshError extends Error {
  override readonly name: string = 'MftshError';
  code: string | null = null;
  hint: string | null = null;
  status: number | null = null;
}

export function valueOf(reply: Reply, madeAt?: Error): unknown {
  if (typeof reply === 'number') return reply;
  if (reply instanceof Uint32Array) return toList(reply);
  if ('value' in reply) return reply.value;
  const { name, message, ...details } = reply.error;
  const error = name === 'MftshError' ? new MftshError(message) : new Error(message);
  if (madeAt?.stack) error.stack = madeAt.stack.replace(/.*/, () => `${name}: ${message}`);
  throw Object.assign(error, { name }, details);
}

export function ask<Name extends keyof Services>(
  service: Name,
  ...args: Parameters<Services[Name]>
): ReturnType<Services[Name]> {
  for (const each of args) if (isPending(each)) refuseAsValue(each);
  return valueOf(host.request(service, args)) as ReturnType<Services[Name]>;
}

export function describeThrown(thrown: unknown): ErrorData {
  if (!(thrown instanceof Error)) return { name: 'Thrown', message: String(thrown) };
  const { name, message, stack = '' } = thrown;
  if (!(thrown instanceof MftshError)) return { name, message, stack };
  return { name, message, stack, code: thrown.code, hint: thrown.hint, status: thrown.status };
}

type Listener = (event: JobEvent, reply: Reply) => void;
export const jobs = new Map<number, Listener>();
let jobsMade = 0;

export const newJob = (): number => ++jobsMade;

/** Runs `begin`, and waits for the job's next answer. */
export async function answerTo(
  job: number,
  begin: () => void,
  onProgress?: (progress: unknown) => void,
): Promise<IteratorResult<unknown, undefined>> {
  // By the time that an error arrives, the caller's line is no longer on the stack.
  const madeAt = new Error();
  try {
    const [event, reply] = await new Promise<Parameters<Listener>>((resolve, reject) => {
      jobs.set(job, (...answer) => {
        try {
          if (answer[0] === 'progress') onProgress?.(valueOf(answer[1]));
          else resolve(answer);
        } catch (error) {
          ask('cancel', job);
          reject(error instanceof Error ? error : new Error(String(error)));
        }
      });
      begin();
    });
    const value = valueOf(reply, madeAt);
    return event === 'ended' ? { done: true, value: undefined } : { value };
  } finally {
    jobs.delete(job);
  }
}
