// node:tty loads all of Node's streams, so it is asked only about what could be a terminal.
import { fstatSync } from 'node:fs';
import { isatty } from 'node:tty';

/** The build gives this to chalk too. */
export default {
  isatty: (descriptor: number): boolean =>
    fstatSync(descriptor).isCharacterDevice() && isatty(descriptor),
};
