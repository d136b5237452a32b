// Stands in for string-width inside ink's bundle. The real one spends a tenth of a second on
// compiling its pattern for emoji, which the characters of our own views need not pay.
import { createRequire } from 'node:module';
import { stripVTControlCharacters } from 'node:util';

type StringWidth = typeof import('string-width');

const ONE_COLUMN_EACH = /^[ -~°µ×Δ…←-↓─-▓]*$/;
const load = createRequire(import.meta.url);

export default function quickWidth(...[text, options]: Parameters<StringWidth['default']>): number {
  const plain = stripVTControlCharacters(text);
  if (ONE_COLUMN_EACH.test(plain)) return plain.length;
  return (load('string-width') as StringWidth).default(text, options);
}
