import { LineSplitter } from '../../transports/file/lines.js';
import type { Typed } from '../code/syntax.js';

const MAX_LINE_LENGTH = 16 << 20;
/** No statement or command begins so. */
const GOES_ON =
  /^\s*((else|catch|finally)\b|\.(?!(load|run|save|help|exit)(\s|$))[A-Za-z_$]|[?:,*%^=<>&|])/;
const SAYS_NOTHING = /^\s*(\/\/.*)?$/;

/**
 * Each line, together with those after it that can only be its second half, such as `else`. It never
 * waits for a line that has not begun, because the writer may be waiting for an answer.
 */
export async function* inputsOf(input: AsyncIterable<Buffer>): AsyncGenerator<Typed, void> {
  const splitter = new LineSplitter('the input', MAX_LINE_LENGTH);
  let held: string[] = [];
  let firstLine = 1;
  function* release(): Generator<Typed> {
    if (held.length > 0) yield { text: held.join('\n'), firstLine };
    firstLine += held.length;
    held = [];
  }
  function* add(line: string): Generator<Typed> {
    if (!GOES_ON.test(line) && !SAYS_NOTHING.test(line)) yield* release();
    held.push(line);
  }
  for await (const chunk of input) {
    for (const line of splitter.push(chunk)) yield* add(line);
    if (splitter.rest === '') yield* release();
  }
  if (splitter.rest !== '') yield* add(splitter.rest);
  yield* release();
}
