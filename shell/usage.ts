import type { Catalog } from '../plugins/runtime/catalog.js';
import { columns } from './render/table.js';

/** The man page and the completion of system shells are made from these too. */
export function usageTables({
  commands,
}: Catalog): Record<'forms' | 'options' | 'tools', string[][]> {
  const forms = [
    ['mftsh [OPTIONS]', 'The shell. With piped input, it runs that instead.'],
    ['mftsh [OPTIONS] -e EXPR', 'One expression, awaited.'],
    ['mftsh run [OPTIONS] FILE', 'A script, in a sandbox. See "mftsh run -h".'],
    ['mftsh TOOL ARGS', "A tool, with the vendor's command line."],
    ['mftsh doctor [DEVICE]', 'Each access path: its state, the cause, the next step.'],
    ['mftsh selftest -d DEVICE', 'Tries a card with harmless reads, and writes a report.'],
    ['mftsh sim exec -- COMMAND', 'COMMAND sees the simulated cards as real ones.'],
    ['mftsh serve', 'Lends the devices to another host. See "mftsh serve -h".'],
    ['mftsh link DIR', 'Makes a link named after each tool in DIR.'],
    ['mftsh completion bash|zsh', 'Prints the script that makes Tab work in that shell.'],
    ['mftsh plugins', 'Lists the plugins, and why any is not loaded.'],
    ['mftsh reference', 'Prints the reference page.'],
    ['mftsh support', 'Prints which operation works on which chip.'],
    ['mftsh types', 'Prints the typings of a script.'],
  ];
  const options = [
    [
      '-d, --device DEVICE',
      'A PCI address, an interface, a /dev/mst name, ssh://HOST/DEVICE, a dump or sim:MODEL.',
    ],
    ['--all', 'Run on every local card in turn, and print one JSON line for each.'],
    ['--sim', 'Use the simulated lab.'],
    ['--allow LIST', 'Grant write, flash, inject or experimental. Until then, calls only read.'],
    ['--plugin FILE', 'Load a plugin. It is trusted code, and runs with all your rights.'],
    ['--record FILE', 'Log every access, for -d replay:FILE.'],
    ['--conservative', "Make the vendor's accesses in place of our shortcuts."],
    ['--verbose', 'Show every access as it happens.'],
    ['--json', 'One JSON line for each result.'],
    ['-h, --help', 'Show the usage.'],
    ['-v, --version', 'Show the version.'],
  ];
  const tools = commands.map(({ name, summary }) => [name, summary]);
  return { forms, options, tools };
}

export function usageText(catalog: Catalog): string {
  const { forms, options, tools } = usageTables(catalog);
  return [
    `Usage:\n${columns(forms, '  ')}`,
    `Options:\n${columns(options, '  ')}`,
    `Tools (each takes -h):\n${columns(tools, '  ')}`,
  ].join('\n\n');
}
