// Follows a page of the manual as its reader would. test/rigs/recipes.test.js gives the markup.
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { MFTSH, ROOT, scratch } from './paths.js';
import { run, until } from './run.js';
import { CTRL_D, openTerminal } from './terminal.js';

const BLOCK = /^```\w*\n(.*?)^```$/gms;
const SAVE = /\bSave [^`]*\bas\s+`([^`]+)`/;
const TYPED = /^(\$|mftsh(?: \S+)?>) (.*)$/;
const QUESTION = /\(y\/n\).*: (\w+)$/gm;
const GOES_ON = /^\.\.\. (.*)$/gm;
const FAILS = /\s# fails$/;

/** As wide as a page, so that a message is broken where the page shows it broken. */
const COLUMNS = 100;

/** A step is a file to save, or a line that is typed after `prompt`, with what is shown after it. */
export function stepsOf(text) {
  return [...text.matchAll(BLOCK)].flatMap(({ 1: block, index }) => {
    const introduction = text.slice(0, index).trimEnd().split('\n\n').at(-1);
    const [, file] = SAVE.exec(introduction) ?? [];
    if (file) return [{ file, contents: block }];
    const steps = [];
    for (const line of block.trimEnd().split('\n')) {
      const [, prompt, typed] = TYPED.exec(line) ?? [];
      if (prompt) steps.push({ prompt, typed, shown: '' });
      else if (steps.length > 0) steps.at(-1).shown += `${line}\n`;
      else throw new Error(`this block is neither a file to save nor a transcript:\n${block}`);
    }
    return steps.map((step, at) => ({
      ...step,
      startsShell: step.prompt === '$' && (steps[at + 1]?.prompt ?? '$') !== '$',
    }));
  });
}

const tidy = (text) => `${text.replace(/ +$/gm, '').replace(/^\n+|\n+$/g, '')}\n`;

/** `…` stands for any text within its line. Alone on a line, it stands for any number of lines. */
export function isAsShown(printed, shown) {
  const lines = tidy(shown)
    .slice(0, -1)
    .replace(/[.*+?^${}()|[\]\\]/g, '\\$&')
    .split('\n')
    .map((line) => (line === '…' ? '(?:.*\n)*' : `${line.replaceAll('…', '.*')}\n`));
  return new RegExp(`^${lines.join('')}$`).test(tidy(printed));
}

/** The environment of a reader who has installed mftsh globally. */
function readerEnvironment() {
  const prefix = scratch();
  mkdirSync(join(prefix, 'lib/node_modules'), { recursive: true });
  symlinkSync(ROOT, join(prefix, 'lib/node_modules/mftsh'));
  return { PAGER: 'cat', npm_config_prefix: prefix, npm_config_update_notifier: 'false' };
}

function runCommand(typed, options) {
  const bash = ['bash', '-c', `exec 2>&1; set -o pipefail; ${typed}`];
  const isolation = typed.includes('sim exec') ? ['unshare', '--map-root-user', '--net'] : [];
  const [command, ...args] = [...isolation, ...bash];
  return run(command, args, options);
}

/** Types a line, gives each answer that the page gives, and returns the lines printed below it. */
async function typeLine(shell, { prompt, typed, shown }) {
  await shell.prompt();
  if (!shell.text().endsWith(prompt))
    throw new Error(`the prompt is not ${prompt}:\n${shell.text()}`);
  const linesBefore = shell.text().split('\n').length;
  const below = () => shell.text().split('\n').slice(linesBefore);
  const waitFor = (what, condition) =>
    until(condition, () => `${what} on this screen:\n${shell.text()}`);
  shell.type(`${typed}\r`);
  for (const [earlier, [, more]] of [...shown.matchAll(GOES_ON)].entries()) {
    await waitFor('the next line of a block', () => {
      const begun = below().filter((line) => line.startsWith('...'));
      return begun[earlier] === '...';
    });
    shell.type(`${more}\r`);
  }
  for (const [earlier, [, answer]] of [...shown.matchAll(QUESTION)].entries()) {
    await waitFor('a question', () => {
      const asked = below().filter((line) => line.includes('(y/n)'));
      return asked[earlier]?.endsWith(':');
    });
    shell.type(`${answer}\r`);
  }
  await waitFor('another line', () => below().length > 0);
  await shell.prompt();
  return below().slice(0, -1).join('\n');
}

/** Takes the steps in order, in a new folder, and returns that folder. */
export async function follow(t, steps) {
  const options = { cwd: scratch(), env: readerEnvironment() };
  const start = (command, args) => openTerminal(t, command, args, { ...options, cols: COLUMNS });
  const compare = (printed, { typed, shown }) =>
    t.ok(isAsShown(printed, shown), typed, { printed, shown });
  let shell;
  async function leave() {
    if (!shell) return;
    await shell.prompt();
    const before = shell.text().length;
    shell.type(CTRL_D);
    const status = await shell.ended;
    // A simulated card's objections are printed here.
    const printed = shell.text().slice(before).trim();
    t.strictSame({ status, printed }, { status: 0, printed: '' }, 'the shell ends quietly');
    shell = undefined;
  }

  for (const step of steps) {
    if (step.file) {
      const path = join(options.cwd, step.file);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, step.contents);
    } else if (step.prompt !== '$') {
      shell ??= start(MFTSH, ['--sim']);
      compare(await typeLine(shell, step), step);
    } else if (step.startsShell) {
      await leave();
      shell = start('bash', ['-c', `exec ${step.typed}`]);
      await shell.prompt();
      compare(shell.text().split('\n').slice(0, -1).join('\n'), step);
    } else {
      await leave();
      const { status, stdout } = runCommand(step.typed, options);
      compare(stdout, step);
      t.equal(status !== 0, FAILS.test(step.typed), `it ends with status ${status}`);
    }
  }
  await leave();
  return options.cwd;
}
