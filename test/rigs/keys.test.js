// Generated sequences of keys at the prompt, over sysfs, watched from the card's side.
// MFTSH_KEYS=COUNT types so many sequences, and MFTSH_SEED=NUMBER others than the usual.
import { chmodSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import t from 'tap';
import { needs, program, rig } from '../support/needs.js';
import { MFTSH, scratch } from '../support/paths.js';
import { checkCardsContent, labCommand } from '../support/rig.js';
import { run, until } from '../support/run.js';
import { ALT_ENTER, CTRL_C, CTRL_D, CTRL_U, LEFT, UP, openTerminal } from '../support/terminal.js';

const COUNT = Number(process.env.MFTSH_KEYS ?? 40);
const SEED = Number(process.env.MFTSH_SEED ?? 12);
const SEQUENCES_IN_A_SHELL = 20;
/** Ctrl-C is pressed once more if so long brings no prompt: the first may go to a pager or a view. */
const PATIENCE_MS = 2500;
const MOST_PRESSES = 3;

const LINES = [
  ...['dev.temp.read()', 'dev.fw.query().psid', 'dev.flash.read(0, 1 << 24)', 'dev.dump.cr()'],
  ...['for (;;) dev.temp.read()', 'await 0; for (;;);', 'await new Promise(() => {})'],
  ...['const q = dev.fw.query()', 'q.psid', 'const p = dev.flash.read(0, 1 << 24)', 'p.length'],
  ...['dev.trace.stream({ mask: 1 })', 'dev.temp.watch()', 'top', 'view()', 'help(dev)'],
  ...[
    'flint q | grep PSID',
    'flint v',
    'flint e 0xe00000',
    'flint set_key',
    'mstdump',
    'mstdump | less',
  ],
  ...['itrace -w > log', 'mget_temp | sleep 100', 'flint q; ls', '!sleep 100', '!cat', '.editor'],
  ...['const n: number = 1', '.load spin.js', '.run spin.js', 'setTimeout(() => nope(), 30)'],
];
const PIECES = [
  'if (q) {',
  '}',
  'else {',
  '  .length',
  '`',
  '/*',
  "'",
  '(',
  ')',
  '|',
  '>',
  '&',
  '\\',
  'dev.',
  'é中😀',
];
const KEYS = [
  ...[
    '\r',
    '\r',
    '\n',
    '\t',
    '\t\t',
    '\x7f',
    'q',
    'n',
    ' ',
    ALT_ENTER,
    CTRL_C,
    CTRL_C,
    CTRL_D,
    CTRL_U,
  ],
  ...[UP, UP, '\x1b[B', LEFT, '\x1b', '\x1b[', '\x1bO', '\x1b[200~', '\x1b[201~', '\x1b[6~'],
  ...[...'ABEKLRSQVWYZ_'].map((letter) => String.fromCharCode(letter.charCodeAt(0) - 64)),
];

const text = fc.constantFrom(...LINES, ...PIECES);
const stroke = fc.oneof(
  { weight: 4, arbitrary: fc.constantFrom(...LINES).map((line) => `${line}\r`) },
  { weight: 2, arbitrary: text },
  { weight: 6, arbitrary: fc.constantFrom(...KEYS) },
  fc.array(text, { maxLength: 4 }).map((lines) => `\x1b[200~${lines.join('\r')}\x1b[201~`),
);
const pauseMs = fc.constantFrom(0, 0, 1, 5, 15, 30, 60, 200);
const sequence = fc.array(fc.tuple(stroke, pauseMs), { minLength: 1, maxLength: 10 });

/** After `!` a program has a terminal of its own, so a shell or a pager there need not end on Ctrl-C. */
const SHELL = '#!/bin/sh\n[ -t 0 ] && export LESS=K\n[ $# = 0 ] || exec /bin/sh "$@"\n';

/** Whatever the keys spell, only these can run. */
function harmlessPrograms() {
  const bin = scratch({ shell: SHELL });
  chmodSync(join(bin, 'shell'), 0o755);
  for (const name of ['cat', 'grep', 'less', 'node', 'sleep', 'stty'])
    symlinkSync(run('sh', ['-c', `command -v ${name}`]).stdout.trim(), join(bin, name));
  return bin;
}

async function openShell(t, bin) {
  const script = `trap : INT; echo "modes $(stty -g)"
    PATH=${bin} SHELL=${bin}/shell PAGER=less ${MFTSH}
    status=$?; trap '' INT
    # Again and again, since a Ctrl-C that is still on its way drops output.
    while printf '\\nended %s, modes %s\\n' $status "$(stty -g)"; do sleep 0.5; done`;
  const cwd = scratch({ 'spin.js': 'for (;;) dev.temp.read()' });
  const env = { HOME: cwd, XDG_STATE_HOME: cwd };
  const terminal = openTerminal(t, ...labCommand(['sim:cx5'], ['sh', '-c', script]), { cwd, env });
  await terminal.prompt();
  const [, modes] = /modes (\S+)/.exec(terminal.text());
  const ending = () => /\nended (\d+), modes (\S+)/.exec(terminal.raw())?.slice(1);
  return { ...terminal, lineModes: modes, screenModes: terminal.modes(), ending };
}

/** Returns the line's output, or undefined if no prompt took the line in time. */
async function tryLine(shell, mark, line) {
  const start = shell.raw().length;
  shell.type(`${line}; echo done ${mark}$((1 + 1))\r`);
  const printed = () =>
    new RegExp(`<<(.*)done ${mark}2\r+\n.*> `, 's').exec(
      shell.raw().slice(start).split('echo done').at(-1),
    );
  const end = Date.now() + PATIENCE_MS;
  while (!printed() && !shell.ending() && Date.now() < end) await sleep(10);
  return printed()?.[1];
}

/** Presses Ctrl-C, and asks the prompt for the terminal's modes and the card's state. */
async function stateAfterCtrlC(shell, mark) {
  const line = 'mget_temp | { printf "<""<"; cat; stty -g </dev/tty; cat $MFTSH_LAB/status.json; }';
  for (let presses = 1; presses <= MOST_PRESSES && !shell.ending(); presses++) {
    shell.type(CTRL_C);
    // What is typed before an interrupted line has ended is dropped.
    await sleep(300);
    // At an empty prompt, it cancels what earlier lines left running.
    shell.type(CTRL_C);
    await sleep(50);
    const printed = await tryLine(shell, `${mark}-${presses}-`, line);
    if (printed === undefined) continue;
    const [, degrees, modes, cards] = /^(\S*)\s+(\S+)\s+(.*)$/s.exec(printed);
    return { degrees, modes, cards: JSON.parse(cards), presses };
  }
  return undefined;
}

function checkEnding(t, shell, keys) {
  const [status, modes] = shell.ending();
  // Ctrl-C may reach a shell that Ctrl-D is already ending.
  const statuses = keys.includes(JSON.stringify(CTRL_D)) ? /^(0|130)$/ : /^0$/;
  t.match(status, statuses, `the shell ends cleanly after ${keys}`);
  t.equal(modes, shell.lineModes);
}

t.setTimeout(400_000 + COUNT * 10_000);
const options = { ...needs(rig, program('less', 'less')), timeout: 400_000 + COUNT * 10_000 };

t.test('after any keys, Ctrl-C gives a working prompt', options, async (t) => {
  const bin = harmlessPrograms();
  const sequences = fc.sample(sequence, { seed: SEED, numRuns: COUNT });
  while (sequences.length > 0) {
    await t.test(`${sequences.length} sequences to go`, { timeout: 400_000 }, async (t) => {
      const shell = await openShell(t, bin);
      for (let count = 0; count < SEQUENCES_IN_A_SHELL && sequences.length > 0; count++) {
        const strokes = sequences.shift();
        const keys = JSON.stringify(strokes);
        for (const [typed, pause] of strokes) {
          shell.type(typed);
          if (pause > 0) await sleep(pause);
        }
        const state = await stateAfterCtrlC(shell, count);
        if (shell.ending()) return checkEnding(t, shell, keys);
        if (!state) return t.fail(`no prompt after ${keys}`, { screen: shell.text().slice(-2000) });
        if (state.presses > 1) t.comment(`${state.presses} presses after ${keys}`);
        t.strictSame([state.degrees, state.modes], ['47', shell.lineModes], keys);
        checkCardsContent(t, state.cards);
        await until(() => shell.modes().bracketedPasteMode, shell.text);
        t.strictSame(shell.modes(), shell.screenModes);
        t.not(
          shell
            .raw()
            .match(/\?25[lh]/g)
            ?.at(-1),
          '?25l',
          'the cursor shows',
        );
      }
      shell.type(CTRL_D);
      await until(shell.ending, shell.text);
      checkEnding(t, shell, 'Ctrl-D');
      await shell.shows(/ended 0/);
      t.strictSame(shell.modes(), { ...shell.screenModes, bracketedPasteMode: false });
    });
  }
});
