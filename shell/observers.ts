// `--record` and `--verbose`.
import type { Session } from '../plugins/runtime/session.js';
import { messageOf } from '../transports/core/errors.js';
import { safeLine } from '../transports/core/safe-text.js';
import { accessText } from '../transports/recording/describe.js';
import { Recorder } from '../transports/recording/format.js';
import { type Observer, openObserved } from '../transports/recording/observe.js';
import type { Options } from './options.js';
import type { Output } from './render/output.js';
import { failAtExit } from './render/streams.js';
import { paintError } from './render/text.js';

export function observe(session: Session, { record, verbose }: Options, output: Output): void {
  const onFailure = (error: unknown): void => {
    output.warning(`the recording has stopped: ${messageOf(error)}`);
    failAtExit();
  };
  const recorder = record === undefined ? undefined : new Recorder(record, onFailure);
  // After the host's own clean-up, whose accesses are recorded too.
  process.on('exit', () => recorder?.close());
  const observer: Observer = (access) => {
    if (verbose) output.note(paintError.dim(safeLine(accessText(access))));
    recorder?.record(access);
  };
  session.hooks.openTarget = (name, open) => openObserved(name, open, observer);
}
