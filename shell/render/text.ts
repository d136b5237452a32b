import { Chalk, type ChalkInstance, supportsColor, supportsColorStderr } from 'chalk';

/** chalk looks at the terminal and at FORCE_COLOR, but not at NO_COLOR. */
function paintFor(support: typeof supportsColor): ChalkInstance {
  return new Chalk({ level: process.env.NO_COLOR || !support ? 0 : support.level });
}

export const paint = paintFor(supportsColor);
export const paintError = paintFor(supportsColorStderr);
