// docs/reference.md, made from the declarations.
import type { Operation } from '../../plugins/contract/index.js';
import type { Catalog } from '../../plugins/runtime/catalog.js';
import { asOperation, parameterRows, resultText, signature } from '../eval/help.js';

const code = (text: string): string => `\`${text.replaceAll('|', '\\|')}\``;

function operationSection(path: string, operation: Operation): string {
  const { summary, details = '', permission, example } = operation;
  const rows = parameterRows(operation).map(
    ([name, type, meaning]) => `| ${code(name)} | ${code(type)} | ${meaning} |`,
  );
  return [
    `### \`${signature(path, operation)}\``,
    `${summary} ${details.replaceAll('\n', ' ')}`.trim(),
    ...(rows.length > 0
      ? [['| Name | Type | Meaning |', '| --- | --- | --- |', ...rows].join('\n')]
      : []),
    `Returns \`${resultText(operation)}\`.${permission ? ` Needs \`--allow ${permission}\`.` : ''}`,
    `\`\`\`js\n${example}\n\`\`\``,
  ].join('\n\n');
}

export function referencePage({ objects, commands, openers }: Catalog): string {
  return [
    '# Reference',
    'Made from the declarations by `npm run docs`. `help()` at the prompt shows the same text.',
    'The options of every task and stream also take `signal`, an `AbortSignal`, and `onProgress`, ' +
      'which receives `{ phase, done, total, unit }`.',
    ...[...objects].flatMap(([name, { summary, operations }]) => [
      `## dev.${name}`,
      summary,
      ...Object.entries(operations).map(([each, operation]) =>
        operationSection(`dev.${name}.${each}`, operation),
      ),
    ]),
    '## Opening files',
    ...[...openers].map(([name, opener]) => operationSection(name, asOperation(opener))),
    '## Tools',
    ...commands.flatMap(({ name, aliases = [], summary, usage }) => [
      `### ${name}`,
      [summary, ...aliases.map((alias) => `Also called \`${alias}\`.`)].join(' '),
      `\`\`\`\n  ${name} ${usage}\n\`\`\``,
    ]),
  ].join('\n\n');
}
