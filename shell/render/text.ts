import { Chalk, type ChalkInstance, supportsColor, supportsColorStderr } from 'chalk';

/** chalk looks at the terminal and at FORCE_COLOR, but not at NO_COLOR. */
function paintFor(support: typeof supportsColor): ChalkInstance {
  return new Chalk({ level: process.env.NO_COLOR || !support ? 0 : support.level });
}

export const paint = paintFor(supportsColor);
export const paintError = paintFor(supportsColorStderr);

/** Control and direction characters could redraw the terminal or reorder what it shows. */
const UNSAFE = /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu;

function escaped(character: string): string {
  const code = character.charCodeAt(0);
  return code > 0xff ? `\\u${code.toString(16)}` : `\\x${code.toString(16).padStart(2, '0')}`;
}

export function safeLine(text: string): string {
  return text.replace(UNSAFE, escaped);
}

export function safeLines(text: string): string {
  if (!/[^\n -~]/.test(text)) return text;
  return text.replace(UNSAFE, (each) => (each === '\n' || each === '\t' ? each : escaped(each)));
}
