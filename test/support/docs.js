// The examples in a page of the manual.
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './paths.js';

const PROMPT = /^mftsh sim:cx5(?:\[[\w,]+\])?> /m;

/** The pages in `docs/`, or in a folder under it, by their paths from `docs/`. */
export const pagesIn = (folder) =>
  readdirSync(join(ROOT, 'docs', folder))
    .filter((name) => name.endsWith('.md'))
    .map((name) => join(folder, name));

export const pageText = (page) => readFileSync(join(ROOT, 'docs', page), 'utf8');

export const blocksOf = (page, language) =>
  [...pageText(page).matchAll(/^```(\w*)\n(.*?)^```/gms)]
    .filter(([, marked]) => marked === language)
    .map(([, , text]) => text);

/** Each line typed at a prompt, with what the page shows after it. */
export const transcriptOf = (page) =>
  blocksOf(page, '')
    .flatMap((block) => block.split(PROMPT).slice(1))
    .map((step) => {
      const [, typed, shown] = /^(.*?)\n(.*)$/s.exec(step);
      return { typed, shown };
    });

/** Matches `shown` exactly, but for each `…`, which stands for any text. */
export function patternOf(shown) {
  const parts = shown.trim().split('…');
  const quoted = parts.map((part) => part.replace(/[.*+?^${}()|[\]\\]/g, '\\$&'));
  return new RegExp(`^${quoted.join('.*')}$`, 's');
}
