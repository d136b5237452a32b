// Writes events as rows of JSON.
import type { Entry } from '../entry.js';

const ESCAPED = [
  '"',
  '\\',
  ...Array.from({ length: 0x20 }, (_, code) => String.fromCharCode(code)),
];

/** A native search for each character is several times as fast as one look at every character. */
function needEscapes(entries: readonly Entry[]): boolean {
  const all = entries.map(({ message }) => message).join('');
  return ESCAPED.some((character) => all.includes(character));
}

function middleOf({ kind, pciAddress, source }: Entry): string {
  return ['', ...[kind, pciAddress, source].map((field) => JSON.stringify(field)), ''].join(',');
}

function tailOf({ value, cause }: Entry): string {
  if (value === null && cause === null) return '"]\n';
  return `",${JSON.stringify(typeof value === 'bigint' ? String(value) : value)},${JSON.stringify(cause)}]\n`;
}

let reused = Buffer.alloc(0);

/** The result is valid until the next call. */
export function encodeEntries(entries: readonly Entry[], originUs: number): Buffer {
  const escapes = needEscapes(entries);
  // By source, since most events repeat the kind and the card of their source's last.
  const middles = new Map<string, { of: Entry; text: string }>();
  let text = '';
  for (const each of entries) {
    const { timeUs, source, ticks, message } = each;
    let middle = middles.get(source);
    if (middle?.of.kind !== each.kind || middle.of.pciAddress !== each.pciAddress)
      middles.set(source, (middle = { of: each, text: middleOf(each) }));
    const time = timeUs === null ? 'null' : timeUs - originUs;
    const words = escapes ? JSON.stringify(message).slice(1, -1) : message;
    text += `[${time}${middle.text}${ticks === null ? 'null,"' : `"${ticks}","`}${words}${tailOf(each)}`;
  }
  if (reused.length < text.length * 3) reused = Buffer.allocUnsafeSlow(text.length * 4);
  return reused.subarray(0, reused.write(text));
}
