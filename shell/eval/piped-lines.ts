import type { TextDecoder } from 'node:util';
import { decoderFor } from '../../transports/file/read-file.js';
import { MftshError } from '../../plugins/contract/index.js';

const MAX_LINE_LENGTH = 16 << 20;

/** Yields lines as they arrive, in whichever encoding and line ending the file was saved. */
export async function* linesOf(input: AsyncIterable<Buffer>): AsyncGenerator<string, void> {
  let decoder: TextDecoder | undefined;
  let partial = '';
  for await (const chunk of input) {
    decoder ??= decoderFor(chunk);
    // A final CR may be the first half of a CRLF.
    const lines = (partial + decoder.decode(chunk, { stream: true })).split(/\r\n|\n|\r(?!$)/);
    partial = lines.pop() ?? '';
    yield* lines;
    if (partial.length > MAX_LINE_LENGTH) {
      throw new MftshError('bad-file', 'a line of input is over the limit of 16 MiB');
    }
  }
  if (partial !== '') yield partial;
}
