import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import t from 'tap';
import { parseToolLine } from '../../../shell/eval/tool-line.ts';
import { mstflint, needs } from '../../support/needs.js';
import { scratch } from '../../support/paths.js';
import { checkLines, openPrompt } from '../../support/prompt.js';
import { mftsh, run, until } from '../../support/run.js';
import { CTRL_C, CTRL_D } from '../../support/terminal.js';

const PSID = 'PSID:                  SIM_0000000525';

t.test('words are those that bash makes of the line', async (t) => {
  process.env.SPEED = 'fast';
  const piece = fc.constantFrom(
    ...[
      'a',
      '-d',
      '0x10.4:2',
      'é',
      'x#y',
      'k=v,w',
      '$SPEED/',
      '${SPEED}',
      '\\ ',
      '\\|',
      '\\$',
      '""',
    ],
    ...["'a | b > c; d'", `'"'`, `"it's"`, '"$SPEED \\" \\$ \\n"', "'$SPEED'", "'~'", '"a  b"'],
  );
  const word = fc
    .tuple(fc.constantFrom('', '', '~/'), fc.array(piece, { minLength: 1, maxLength: 3 }))
    .map(([start, pieces]) => start + pieces.join(''));
  const lines = [
    ...fc
      .sample(fc.array(word, { minLength: 1 }), { seed: 12, numRuns: 300 })
      .map((words) => words.join(' ')),
    'a ~ b~ # and a comment | with a bar',
    'a \\\n  b',
  ];
  const script = lines.map((line) => `printf '%s\\0' ${line}\necho`).join('\n');
  const theirs = run('bash', ['-c', script]).stdout.split('\0\n').slice(0, -1);
  t.strictSame(
    lines.map((line) => parseToolLine(line, true).words),
    theirs.map((words) => words.split('\0')),
  );
});

t.test('pipes and redirections', needs(mstflint), async (t) => {
  const terminal = await openPrompt(t, { files: { 'kept.txt': 'kept\n' } });
  const read = (name) => readFileSync(join(terminal.cwd, name), 'utf8');
  await checkLines(t, terminal, [
    ['flint q | grep PSID', PSID],
    ['flint q|grep -c . | sed "s/^/lines: /"; echo more', 'lines: 11\nmore'],
    ['mget_temp | cat /dev/stdin', '47'],
    ['mcra 0xf0014,8 --json | tr -d " "', /^\{"address":983060,"values":\[525,\d+\]\}$/],
    ['mstdump | head -n 1', '0x00000000 0x010fe000'],
    ['doctor | grep -c "sim:cx5 *firmware"', '1'],
    ['help dev.temp | grep -o "dev.temp.read"', 'dev.temp.read'],
    ['flint q | grep nothing', ''],
    ['flint q | no-such-program', /not found$/],
    ["mget_temp > '~ a.txt'", ''],
    ['mcra>~/b.txt 0xf0014', ''],
    ['mget_temp >> b.txt', ''],
    ['module > plain.txt', ''],
    ['flint nonsense > kept.txt', /^-E- Unknown command: nonsense/],
    ['mcra 0x1000 7 > missing/out', 'cannot write missing/out: there is no such file or folder'],
    ['dev.cr.read(0x1000) === 7', 'false'],
    ['flint q > /dev/full', 'cannot write /dev/full: the disk is full'],
    ['dev.temp.read()', '47 °C'],
  ]);
  t.strictSame(
    [read('~ a.txt'), read('b.txt'), read('kept.txt')],
    ['47\n', '0x0000020d\n47\n', 'kept\n'],
  );
  t.equal(read('plain.txt'), mftsh(['--sim', 'module']).stdout, 'a file gets no colour');
  await terminal.enter('mget_temp > b.txt');
  t.equal(read('b.txt'), '47\n', '> replaces');
});

t.test('the rest of a shell is refused in one line, and nothing runs', async (t) => {
  const terminal = await openPrompt(t);
  const endings = ['; ls', '&', '&& ls', '|| ls', '< a', '2> a', '2>&1', '&> a', '>&2', '|& cat'];
  const more = ['$(ls)', '"$(ls)"', '`ls`', '(a)', '> a | cat', '> a > b', '*.bin', '~root/a'];
  for (const ending of [...endings, ...more]) {
    t.match(
      await terminal.enter(`mcra 0x1000 7 ${ending}`),
      /^".+" needs a system shell\. .*"!mftsh"\.$/,
      ending,
    );
  }
  await checkLines(t, terminal, [
    ['mcra 0x1000 7 |', '"|" needs a command after it'],
    ['mcra 0x1000 7 >', '">" needs a file name after it'],
    ["mcra 0x1000 '7", "a ' is not closed"],
    ['dev.cr.read(0x1000) === 7', 'false'],
  ]);
  t.notOk(existsSync(join(terminal.cwd, 'a')));
});

t.test('Ctrl-C ends the whole pipeline, whatever it does with the signal', async (t) => {
  const terminal = await openPrompt(t);
  const modes = await terminal.enter('!stty -g </proc/$PPID/fd/0');
  const stubborn = `sh -c 'trap "" INT TERM; stty -echo </dev/tty; echo $$ >pid; exec sleep 1000'`;
  const isAlive = (pid) =>
    existsSync(`/proc/${pid}/environ`) && !/\) Z/.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  for (const tool of ['itrace -w', 'mget_temp', 'flint rb 0 0x800000']) {
    await terminal.enter('!: >pid');
    terminal.type(`${tool} | ${stubborn} | cat\r`);
    const pid = () => readFileSync(join(terminal.cwd, 'pid'), 'utf8').trim();
    await until(pid, () => 'the reader');
    const before = terminal.text().length;
    terminal.type(CTRL_C);
    await terminal.prompt(before);
    t.notOk(isAlive(pid()), tool);
    t.equal(await terminal.enter('dev.temp.read()'), '47 °C');
  }
  t.equal(await terminal.enter('!stty -g </proc/$PPID/fd/0'), modes);
});

t.test('a question is seen although the output is not, and Ctrl-D means no', async (t) => {
  const terminal = await openPrompt(t);
  for (const [key, outcome] of [
    [CTRL_D, /nothing was written/],
    [CTRL_C, /interrupted/],
  ]) {
    terminal.type('flint e 0 > log\r');
    await terminal.shows(/\(y\/n\) \[n\] :$/);
    terminal.type(key);
    await terminal.prompt();
    t.match(terminal.text().split('\n').at(-2), outcome);
    t.equal(await terminal.enter("dev.flash.read(0, 4).toString('latin1')"), 'MTFW');
  }
});

t.test("a tool's name is the tool, until the user takes it", async (t) => {
  await checkLines(t, await openPrompt(t), [
    ['module', /^Module: +0\nType: +QSFP28/],
    ['module 1 | head -n 1', /^Module: +1$/],
    ['typeof module.exports', 'object'],
    ['const flint = 5', ''],
    ['flint', '5'],
    ['flint | 2', '7'],
    ['flint q | grep PSID', PSID],
  ]);
});

t.test(
  '.run has pipes too, and so has piped input, with or without the addon',
  needs(mstflint),
  async (t) => {
    const files = { 'count.js': 'for (let n = 1; ; n++) print(n)' };
    await checkLines(t, await openPrompt(t, { files }), [['.run count.js | head -n 2', '1\n2']]);
    const input = 'flint q | grep PSID\nmstdump | head -n 1\nflint q | grep nothing\nprint("no")\n';
    for (const MFTSH_NO_ADDON of ['', '1']) {
      t.strictSame(mftsh(['--sim'], { input, cwd: scratch(), env: { MFTSH_NO_ADDON } }), {
        status: 1,
        stdout: `${PSID}\n0x00000000 0x010fe000\n`,
        stderr: '',
      });
    }
  },
);
