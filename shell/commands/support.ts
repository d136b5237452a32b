// docs/support.md, made from the chip table and the declarations.
import { CHIPS, type Support } from '../../plugins/contract/index.js';
import type { Catalog } from '../../plugins/runtime/catalog.js';

const LEVELS: Record<Support, [mark: string, meaning: string]> = {
  'cross-checked': ['C', "cross-checked with the vendor's tools, over the simulator"],
  public: ['P', 'from public sources'],
  experimental: ['E', 'experimental: no source confirms the route'],
  none: ['-', 'no public mechanism'],
};

const row = (cells: readonly string[]): string => `| ${cells.join(' | ')} |`;
const table = (header: string[], rows: string[][]): string =>
  [header, header.map(() => '---'), ...rows].map(row).join('\n');

export function supportPage({ objects }: Catalog): string {
  // Operations of one object that fare alike on every chip share a column.
  const columns = [...objects].flatMap(([object, { operations, support: shared }]) => {
    const groups = new Map<string, string[]>();
    for (const [name, { support = shared }] of Object.entries(operations)) {
      const marks = CHIPS.map((chip) => (support ? LEVELS[support(chip)][0] : '?')).join('');
      groups.set(marks, [...(groups.get(marks) ?? []), name]);
    }
    return [...groups].map(([marks, names], index) => ({
      title: index === 0 ? object : `${object}.${names[0] ?? ''}`,
      object,
      names,
      marks,
    }));
  });
  return [
    '# Support',
    'Made from the chip table and the declarations by `npm run docs`. Nothing has yet run on a card, ' +
      'and a given firmware may lack what its family offers: mftsh asks the card, and says so.',
    table(['Mark', 'Meaning'], Object.values(LEVELS)),
    table(
      ['Family', ...columns.map(({ title }) => title)],
      CHIPS.map(({ name }, at) => [name, ...columns.map(({ marks }) => marks.charAt(at))]),
    ),
    table(
      ['Column', 'Operations'],
      columns.map(({ title, object, names }) => [
        title,
        names.map((name) => `\`dev.${object}.${name}\``).join(', '),
      ]),
    ),
  ].join('\n\n');
}
