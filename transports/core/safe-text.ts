// Makes users' and devices' text safe to show on a terminal.

/** Control and direction characters could redraw the terminal or reorder what it shows. */
const UNSAFE = /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu;

function escaped(character: string): string {
  const code = character.charCodeAt(0);
  return code > 0xff ? `\\u${code.toString(16)}` : `\\x${code.toString(16).padStart(2, '0')}`;
}

export function safeLine(text: string): string {
  return /[^ -~]/.test(text) ? text.replace(UNSAFE, escaped) : text;
}

export function safeLines(text: string): string {
  if (!/[^\n -~]/.test(text)) return text;
  return text.replace(UNSAFE, (each) => (each === '\n' || each === '\t' ? each : escaped(each)));
}
