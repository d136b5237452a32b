// The names that exist at run time: the package's exports, the globals, and what the help offers.
import { createRequire } from 'node:module';
import { runInNewContext } from 'node:vm';
import * as library from 'mftsh';
import * as contract from 'mftsh/plugin';
import { scratchFile } from '../support/paths.js';
import { jsonLines } from '../support/run.js';
import { runMftsh } from './program.js';

const isClass = (value) => /^class\b/.test(Function.prototype.toString.call(value));

function methodsOf(prototype) {
  if ([Object.prototype, Error.prototype, null].includes(prototype)) return [];
  const own = Object.getOwnPropertyNames(prototype).filter((name) => name !== 'constructor');
  return [...own, ...methodsOf(Object.getPrototypeOf(prototype))];
}

export function describeExports(surface) {
  for (const [entry, members] of Object.entries({ mftsh: library, 'mftsh/plugin': contract })) {
    for (const [name, value] of Object.entries(members)) {
      const kind = typeof value === 'function' && isClass(value) ? 'class' : typeof value;
      surface.add(`export ${entry}`, name, kind);
      if (kind !== 'class') continue;
      for (const method of methodsOf(value.prototype))
        surface.add(`export ${entry} ${name}`, method);
    }
  }
  const { bin } = createRequire(import.meta.url)('mftsh/package.json');
  for (const name of Object.keys(bin)) surface.add('export programs', name);
}

async function output(args) {
  const { status, stdout, stderr } = await runMftsh(args);
  if (status !== 0) throw new Error(`mftsh ${args.join(' ')} failed: ${stderr}`);
  return stdout;
}

export async function describeGlobals(surface) {
  const printing = (names) => `print(${names}.map((name) => [name, typeof globalThis[name]]))`;
  const inScript = printing('Object.getOwnPropertyNames(globalThis)');
  const places = {
    prompt: [['-e', printing('Object.keys(globalThis)')], globalThis],
    script: [['run', scratchFile('globals.js', inScript)], runInNewContext('globalThis')],
  };
  for (const [place, [args, standard]] of Object.entries(places)) {
    for (const [name, type] of jsonLines(await output(['--sim', '--json', ...args]))[0])
      if (!(name in standard)) surface.add(`global ${place}`, name, type);
  }
}

const WITH_VERBS = ['', 'run', 'sim', 'completion', 'mlxdump', 'mlxi2c', 'mst'].concat(
  ['remote', 'server', 'ib'].map((verb) => `mst ${verb}`),
);
/** No tool is here: their parsers are asked, since a tool's help leaves spellings out. */
const WITH_FLAGS = ['', 'run', 'sim', 'serve', 'selftest'];

export async function describeHelp(surface) {
  for (const [kind, lines, stem] of [
    ['verb', WITH_VERBS, ''],
    ['flag', WITH_FLAGS, '-'],
  ]) {
    for (const line of lines) {
      const words = line.split(' ').filter(Boolean);
      const offered = await output(['--json', 'completion', '--', ...words, stem]);
      for (const word of JSON.parse(offered))
        surface.add([kind, 'mftsh', ...words].join(' '), word);
    }
  }
  // Tab leaves out the short names of flint's verbs.
  const help = await output(['flint', '-h']);
  for (const [, names] of help.matchAll(/^ {2}(?!flint)(\w+(?:, \w+)*)/gm))
    for (const name of names.split(', ')) surface.add('verb mftsh flint', name);
}
