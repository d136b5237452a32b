import { fstatSync, ftruncateSync, openSync } from 'node:fs';
import { bytesOf, flush, naming, thenClose, writeAndFlush, writeSome } from '../core/write-all.js';
import { destinationOf } from './destination.js';

function appendOrTakeBack(fd: number, bytes: Uint8Array): void {
  const { size } = fstatSync(fd);
  let done = 0;
  try {
    while (done < bytes.length) done += writeSome(fd, bytes.subarray(done));
  } catch (error) {
    // Half a line would spoil the next one too. What another process has added since is not cut.
    const now = fstatSync(fd);
    if (done > 0 && now.isFile() && now.size === size + done) ftruncateSync(fd, size);
    throw error;
  }
  flush(fd);
}

/** Adds all of `text` to a log, or none of it. `what` names the file in an error. */
export function appendWhole(path: string, text: string | Uint8Array, what = path): void {
  naming(what, () => {
    const { standardFd } = destinationOf(path);
    if (standardFd !== undefined) {
      writeAndFlush(standardFd, text);
      return;
    }
    const fd = openSync(path, 'a');
    thenClose(fd, () => appendOrTakeBack(fd, bytesOf(text)));
  });
}
