import { LineSplitter } from '../../transports/file/lines.js';

const MAX_LINE_LENGTH = 16 << 20;

export async function* linesOf(input: AsyncIterable<Buffer>): AsyncGenerator<string, void> {
  const splitter = new LineSplitter('the input', MAX_LINE_LENGTH);
  for await (const chunk of input) yield* splitter.push(chunk);
  if (splitter.rest !== '') yield splitter.rest;
}
