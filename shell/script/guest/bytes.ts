// V8 alone has no Buffer, and a Uint8Array turns into the text "1,2,3".
import { ask } from './channel.js';

class Bytes extends Uint8Array {
  override toString(encoding?: string, start = 0, end = this.length): string {
    // A copy, because a view would take its whole buffer across.
    const part = new Uint8Array(this.subarray(Math.max(start, 0), Math.max(end, 0)));
    return ask('decode', part, encoding);
  }
}

/** Gives the bytes in a result from the host the `toString` of a Buffer. */
export function withTextOfBytes<Result>(result: Result): Result {
  if (typeof result !== 'object' || result === null) return result;
  if (result instanceof Uint8Array) return Object.setPrototypeOf(result, Bytes.prototype) as Result;
  const isNumbers =
    ArrayBuffer.isView(result) || (Array.isArray(result) && typeof result[0] === 'number');
  if (!isNumbers) Object.values(result).forEach(withTextOfBytes);
  return result;
}
