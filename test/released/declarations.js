// What no public entry point tells: declared permissions and exit codes, and every flag's spellings.
import { readFileSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { labSession } from '../support/lab.js';
import { MFTSH } from '../support/paths.js';

const { catalog } = labSession().session;

export function describeOperations(surface) {
  for (const [object, name, { kind, permission }] of catalog.allOperations()) {
    surface.add(`operation dev.${object}.${name}`, 'kind', kind);
    surface.need(`operation dev.${object}.${name}`, permission ? [permission] : []);
  }
}

/** Verbs that parse their own flags. */
const PARSING_VERBS = { mst: [['status'], ['ib', 'add'], ['server', 'start']] };
/** Two flags that no tool has. Every probe ends in both, so the tool never gets to run. */
const STOPS = ['--first-stop', '--second-stop'];

async function accepts(command, args) {
  try {
    await command.run([...args, ...STOPS], {});
  } catch (error) {
    return error.code === 'usage' && error.message.includes(STOPS[0]);
  }
  throw new Error(`${command.name} ignores ${STOPS[0]}`);
}

/** How the flag may be given, with one dash and with two. */
async function usesOf(command, verb, name) {
  const forms = { switch: [name], value: [`${name}=1`], repeated: [`${name}=1`, `${name}=1`] };
  const uses = [];
  for (const [use, words] of Object.entries(forms)) {
    const given = (dashes) => accepts(command, [...verb, ...words.map((word) => dashes + word)]);
    if ((await given('--')) && (await given('-'))) uses.push(use);
  }
  return uses;
}

/** Tries the flags that `released` has or, without it, every word that might be one. */
export async function describeTools(surface, released) {
  const everyWord = released ? undefined : quotedWords();
  for (const command of catalog.commands) {
    const { name, aliases = [], exitCodes = {} } = command;
    surface.add('tool names', name, ...aliases);
    for (const [code, status] of Object.entries(exitCodes))
      surface.add(`exit codes of ${name}`, code, String(status));
    for (const verb of PARSING_VERBS[name] ?? [[]]) {
      const subject = ['flag mftsh', name, ...verb].join(' ');
      for (const spelling of everyWord ?? Object.keys(released.subjects[subject] ?? {})) {
        const uses = await usesOf(command, verb, spelling);
        if (uses.length > 0) surface.add(subject, spelling, ...uses);
      }
    }
  }
}

/** Every word that the built program quotes, which takes in each spelling of each flag. */
function quotedWords() {
  const folder = dirname(MFTSH);
  const words = readdirSync(folder)
    .filter((name) => name.endsWith('.js'))
    .flatMap((name) =>
      readFileSync(join(folder, name), 'utf8').match(/(?<=["'|])[a-z][\w-]*(?=["'|=])/g),
    )
    .filter((word) => word && word === word.toLowerCase());
  return [...new Set(words)].sort();
}

export const operationPaths = () =>
  catalog.allOperations().map(([object, name]) => `${object}.${name}`);
