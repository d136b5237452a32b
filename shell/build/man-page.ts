// mftsh(1), made from the same declarations as --help and the reference.
import type { Catalog } from '../../plugins/runtime/catalog.js';
import { packageVersion } from '../../transports/core/package.js';
import { USAGE as RUN_USAGE } from '../commands/run.js';
import { USAGE as SIM_USAGE } from '../commands/sim.js';
import { SHELL_WORDS, signature } from '../eval/help.js';
import { fitted } from '../render/fit.js';
import { usageTables } from '../usage.js';

/** What is left of 80 columns inside man's margins. */
const WIDTH = 70;

const escaped = (text: string): string =>
  text
    .replaceAll('\\', '\\e')
    .replaceAll('-', '\\-')
    .replaceAll("'", '\\(aq')
    .replaceAll('`', '\\(ga')
    .replace(/^\./gm, '\\&.')
    .replace(/[^\n -~]/gu, (character) => {
      const code = character.codePointAt(0) ?? 0;
      return `\\[u${code.toString(16).toUpperCase().padStart(4, '0')}]`;
    });

const paragraph = (text: string): string => `.PP\n${escaped(text)}`;
const verbatim = (text: string): string => `.PP\n.nf\n${escaped(fitted(text, WIDTH))}\n.fi`;
const list = (rows: readonly (readonly string[])[]): string =>
  rows
    .map(([term = '', text = '']) => `.TP\n\\fB${escaped(term)}\\fR\n${escaped(text)}`)
    .join('\n');

/** `manual` is docs/shell.md, whose last table lists the variables. */
function environment(manual: string): string[][] {
  const rows = manual.slice(manual.indexOf('## Environment')).match(/^\| `.*/gm) ?? [];
  return rows.map((row) =>
    row
      .replaceAll('`', '')
      .split('|')
      .slice(1, 3)
      .map((cell) => cell.trim()),
  );
}

export function manPage(catalog: Catalog, manual: string): string {
  const { forms, options } = usageTables(catalog);
  const operations = catalog
    .allOperations()
    .map(([object, name, operation]) => [
      signature(`dev.${object}.${name}`, operation),
      operation.summary + (operation.permission ? ` Needs --allow ${operation.permission}.` : ''),
    ]);
  return [
    `.TH MFTSH 1 "" "mftsh ${packageVersion()}" "User Commands"\n.nh\n.ad l`,
    '.SH NAME\nmftsh \\- debugging shell for Mellanox/NVIDIA adapters and switches',
    '.SH SYNOPSIS',
    list(forms),
    '.SH DESCRIPTION',
    paragraph(
      'A device is an object, and the tools of the Mellanox Firmware Tools manual are plugins on ' +
        'one register-access core. A real card needs root. Calls only read until --allow grants more, but a tool line that exists to write does so. With no card, the ' +
        'prompt opens a simulated one. mftsh is not a product of NVIDIA.',
    ),
    '.SH OPTIONS',
    list(options),
    '.SH THE PROMPT',
    paragraph("A line is JavaScript, or a tool's command line. help(dev.cr.read) tells more."),
    list([...SHELL_WORDS, ...operations]),
    '.SH SCRIPTS',
    verbatim(RUN_USAGE),
    '.SH THE SIMULATOR',
    verbatim(SIM_USAGE),
    '.SH TOOLS',
    ...catalog.commands.flatMap(({ name, summary, usage }) => [
      `.SS ${name}\n${escaped(summary)}`,
      verbatim(`  ${name} ${usage}`),
    ]),
    '.SH EXIT STATUS',
    paragraph(
      '0 for success, 1 for a failure, 2 for bad usage, and 128 plus the number of a signal. ' +
        "A tool keeps the vendor's codes.",
    ),
    '.SH ENVIRONMENT',
    list(environment(manual)),
    '.SH SEE ALSO',
    paragraph('The manual, in $(npm root -g)/mftsh/docs. mstflint(1).'),
  ].join('\n');
}
