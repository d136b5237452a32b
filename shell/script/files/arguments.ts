// Checks what a script passes to a file call. An option that would not be honoured is refused.
import { MftshError } from '../../../plugins/contract/index.js';

/** For each option, the values that it may have. */
type Choices = Record<string, readonly unknown[]>;
type Chosen<Offered extends Choices> = { [Name in keyof Offered]?: Offered[Name][number] };

export const MAX_FILE_BYTES = 64 << 20;
export const ENCODINGS = [
  ...(['utf8', 'utf-8', 'utf16le', 'utf-16le', 'latin1', 'binary', 'ascii'] as const),
  ...(['hex', 'base64', 'base64url'] as const),
];

const badArgument = (message: string, hint?: string): MftshError =>
  new MftshError('bad-argument', message, { hint });

export function overTheLimit(what: string): MftshError {
  return new MftshError('bad-file', `${what} is over the limit of ${MAX_FILE_BYTES >> 20} MiB`);
}

export function pathFrom(given: unknown): string {
  if (typeof given === 'string') return given;
  throw badArgument('a path must be a string');
}

function choiceFrom(name: string, given: unknown, values: readonly unknown[]): unknown {
  const value = name === 'encoding' && typeof given === 'string' ? given.toLowerCase() : given;
  if (values.includes(value)) return value;
  throw badArgument(`in the sandbox, "${name}" must be one of: ${values.join(', ')}`);
}

/** As in Node, a string stands for `{ encoding }`. */
export function optionsFrom<const Offered extends Choices>(
  call: string,
  given: unknown,
  offered: Offered,
): Chosen<Offered> {
  const options = typeof given === 'string' ? { encoding: given } : (given ?? {});
  const hint = `Its options are: ${Object.keys(offered).join(', ') || 'none'}.`;
  if (typeof options !== 'object')
    throw badArgument(`in the sandbox, ${call} takes no mode or other ${typeof options}`, hint);
  const chosen = Object.entries(options)
    .filter(([, value]) => value !== undefined && value !== null)
    .map(([name, value]) => {
      const values = Object.hasOwn(offered, name) ? offered[name] : undefined;
      if (!values) throw badArgument(`in the sandbox, ${call} has no option "${name}"`, hint);
      return [name, choiceFrom(name, value, values)];
    });
  return Object.fromEntries(chosen) as Chosen<Offered>;
}

export function bytesFrom(data: unknown, encoding?: BufferEncoding): Buffer {
  if (typeof data !== 'string' && !ArrayBuffer.isView(data)) {
    const hint = 'JSON.stringify turns other values into a string.';
    throw badArgument('the data must be a string or bytes', hint);
  }
  const size = typeof data === 'string' ? Buffer.byteLength(data, encoding) : data.byteLength;
  if (size > MAX_FILE_BYTES) throw overTheLimit('the data');
  if (typeof data === 'string') return Buffer.from(data, encoding);
  return Buffer.from(data.buffer, data.byteOffset, size);
}
