// Fills a firmware format string with its arguments. Source: Linux mlx5/core/diag/fw_tracer.c.
import { hexDword } from '../../contract/index.js';

const MOST_ARGUMENTS = 7;
const CONVERSION = /%(?:%|(0?)(\d{0,2})(llx|[diuxXc]))?/g;

/** How many words follow the format. Null for a format that firmware cannot have meant. */
export function argumentCount(format: string): number | null {
  let count = 0;
  for (const [whole, , , kind] of format.matchAll(CONVERSION)) {
    if (whole === '%') return null;
    if (kind) count += kind === 'llx' ? 2 : 1;
  }
  return count > MOST_ARGUMENTS ? null : count;
}

/** An argument that never came is shown as `?`. */
export function fillFormat(format: string, words: readonly number[]): string {
  const rest = [...words];
  const filled = format.replace(
    CONVERSION,
    (_whole, zero: string, width: string, kind?: string) => {
      if (kind === undefined) return '%';
      const [word, low] = rest.splice(0, kind === 'llx' ? 2 : 1);
      if (word === undefined || (kind === 'llx' && low === undefined)) return '?';
      const forms: Partial<Record<string, string>> = {
        u: String(word),
        x: word.toString(16),
        X: word.toString(16).toUpperCase(),
        c: String.fromCharCode(word & 0xff),
        llx: BigInt(hexDword(word) + hexDword(low ?? 0).slice(2)).toString(16),
      };
      const text = forms[kind] ?? String(word | 0);
      const sign = zero && text.startsWith('-') ? '-' : '';
      return sign + text.slice(sign.length).padStart(Number(width) - sign.length, zero || ' ');
    },
  );
  return filled.replace(/\n$/, '');
}
