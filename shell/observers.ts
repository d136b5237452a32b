// `--record` and `--verbose`.
import type { Session } from '../plugins/runtime/session.js';
import { messageOf } from '../transports/core/errors.js';
import { safeLine } from '../transports/core/safe-text.js';
import { accessText } from '../transports/recording/describe.js';
import { startRecording } from '../transports/recording/format.js';
import { type Observer, openObserved } from '../transports/recording/observe.js';
import type { Options } from './options.js';
import type { Output } from './render/output.js';
import { paintError } from './render/text.js';

export function observe(session: Session, { record, verbose }: Options, output: Output): void {
  let recorder = record === undefined ? undefined : startRecording(record);
  const observer: Observer = (access) => {
    if (verbose) output.note(paintError.dim(safeLine(accessText(access))));
    try {
      recorder?.(access);
    } catch (error) {
      // Work on a card is never abandoned halfway for the sake of its log.
      recorder = undefined;
      output.warning(`the recording has stopped: ${messageOf(error)}`);
      process.on('exit', () => (process.exitCode ||= 1));
    }
  };
  session.hooks.openTarget = (name, open) => openObserved(name, open, observer);
}
