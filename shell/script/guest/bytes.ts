// V8 alone has no Buffer, and a Uint8Array turns into the text "1,2,3".
import { ask } from './channel.js';
import { origins } from './results.js';

class FileBytes extends Uint8Array {
  override toString(encoding?: string, start = 0, end = this.length): string {
    // A copy, because a view would take its whole buffer across.
    const part = new Uint8Array(this.subarray(Math.max(start, 0), Math.max(end, 0)));
    return ask('decode', part, encoding);
  }
}

class DeviceBytes extends FileBytes {
  /** A Buffer's is a view, which keeps its address. So must this copy. */
  override slice(start?: number, end?: number): Uint8Array<ArrayBuffer> {
    const copy = super.slice(start, end);
    const { origin } = origins.unpack(this.subarray(start, end));
    if (origin) origins.note(copy, origin);
    return copy;
  }

  /** Scripts may count on the list of numbers, so only an encoding asks for text. */
  override toString(encoding?: string, start?: number, end?: number): string {
    return encoding === undefined ? this.join() : super.toString(encoding, start, end);
  }
}

function givingText(prototype: object): <Result>(result: Result) => Result {
  return function adopt<Result>(result: Result): Result {
    if (typeof result !== 'object' || result === null) return result;
    if (result instanceof Uint8Array) return Object.setPrototypeOf(result, prototype) as Result;
    const isNumbers =
      ArrayBuffer.isView(result) || (Array.isArray(result) && typeof result[0] === 'number');
    if (!isNumbers) Object.values(result).forEach(adopt);
    return result;
  };
}

/** These give the bytes in a result from the host the `toString` of a Buffer. */
export const asFileResult = givingText(FileBytes.prototype);
export const asDeviceResult = givingText(DeviceBytes.prototype);
