// Pastes, and inputs of several lines.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { needs, program } from '../../support/needs.js';
import { MFTSH, scratch } from '../../support/paths.js';
import { checkLines, openPrompt } from '../../support/prompt.js';
import { mftsh, run, until } from '../../support/run.js';
import { ALT_ENTER, CTRL_C, CTRL_D, LEFT, UP } from '../../support/terminal.js';

const CTRL_P = '\x10';
const GUARDED = `if (dev.temp.read() < 100) {
  print('cool')
}
else {
  dev.cr.write(0x1000, 7)
}`;
const WRITABLE = { args: ['--sim', '--allow', 'write'] };
const UNWRITTEN = [['dev.cr.read(0x1000) === 7', 'false']];
const lastLine = (text) =>
  new RegExp(`${text.trimEnd().split('\n').at(-1).replace(/\W/g, '\\$&')}$`);

async function pasted(terminal, text) {
  await terminal.prompt();
  terminal.paste(text);
  await terminal.shows(lastLine(text.replaceAll('\t', '')));
  return terminal.submit();
}

t.test('a paste waits for Enter, and then runs as a whole', async (t) => {
  const terminal = await openPrompt(t, WRITABLE);
  terminal.paste(`${GUARDED}\nglobalThis.ran = true\n`);
  await terminal.shows(/ran = true$/);
  terminal.type(CTRL_C);
  t.equal(await terminal.enter('globalThis.ran'), '', 'Ctrl-C drops it');
  for (const [text, printed] of [
    [`${GUARDED}\n`, 'cool'],
    ['dev.flash.read(0, 8)\n  .length', '8'],
    ['const sum = 1\n  + 2\nsum\n', '3'],
    ['twice(4)\nfunction twice(n) {\n\treturn 2 * n }', '8'],
    ['dev.temp.read();\n[0].length;\n', '1'],
    ['dev.temp.read()\ndev.cr.read(0xf0014)', '47 °C\n0x0000020d'],
    [
      '# from a guide\nmget_temp\nmcra \\\n  0xf0014\n!echo shell\n6 * 7',
      '47\n0x0000020d\nshell\n42',
    ],
    ['const text = `\nmget_temp\n`\ntext.length', '11'],
    ['dev.cr.write(0x1000, 7)\nprint(1 2)', /^line 2: SyntaxError/],
    ['mcra 0x1000 7\nmcra 0x1000; ls', /needs a system shell/],
    ['mcra nonsense\nmcra 0x1000 7', /\nmftsh: the lines after that one did not run$/],
    ['nope()\ndev.cr.write(0x1000, 7)', /^line 1: ReferenceError/],
  ]) {
    const result = await pasted(terminal, text);
    if (typeof printed === 'string') t.equal(result, printed, text);
    else t.match(result, printed, text);
  }
  await checkLines(t, terminal, UNWRITTEN);
});

t.test('each line of a paste finishes before the next', async (t) => {
  const terminal = await openPrompt(t, { args: ['--sim', '--allow', 'flash'] });
  const text = `dev.flash.write(0xe00000, Buffer.from('ab'));\ndev.flash.read(0xe00000, 2).toString()`;
  t.equal(await pasted(terminal, text), 'ab');
});

t.test('control characters in a paste are no keys, and its size has a limit', async (t) => {
  const terminal = await openPrompt(t);
  terminal.paste(`'a${CTRL_C}${CTRL_D}${UP}\x15b\t'.length`);
  await terminal.shows(/length$/);
  t.equal(await terminal.submit(), '3');
  terminal.paste('1'.repeat((1 << 20) + 1));
  await terminal.shows(/over the limit of 1 MiB/);
  t.equal(await terminal.enter('6 * 7'), '42');
});

t.test('a block that is typed is one input, and one entry of the history', async (t) => {
  const terminal = await openPrompt(t, WRITABLE);
  const lines = GUARDED.split('\n');
  for (const line of lines.slice(0, -1)) await terminal.enterPart(line);
  t.notMatch(terminal.text(), /^cool$/m, 'the if waits for its else');
  t.equal(await terminal.submit(lines.at(-1)), 'cool');

  for (const line of ['if (true) {', 'print(1)', '}']) await terminal.enterPart(line);
  t.equal(await terminal.submit(), '1', 'an empty line says that no else follows');
  await terminal.enter('6 * 7');
  terminal.type(CTRL_D);
  await terminal.ended;

  const MFTSH_HISTORY = join(terminal.cwd, '.history');
  t.equal(readFileSync(MFTSH_HISTORY, 'utf8').split('\n').length, 3);
  const later = await openPrompt(t, { ...WRITABLE, env: { MFTSH_HISTORY } });
  later.type(CTRL_P.repeat(3));
  await later.shows(/7\)\n(\| )?\}$/);
  // Node 24 puts a bar before each further line.
  t.ok(later.text().replaceAll('\n| ', '\n').endsWith(`> ${GUARDED}`));
  later.type(`${LEFT}${UP.repeat(4)}\x1b[C\x1b[Cprint('so'), `);
  await later.shows(/print\('so'\), /);
  t.equal(await later.submit(), 'so\ncool', 'the arrows move within it');
  await checkLines(t, later, UNWRITTEN);
});

t.test('the inside of a block never runs by itself', async (t) => {
  const terminal = await openPrompt(t, WRITABLE);
  const write = 'dev.cr.write(0x1000, 7)';
  for (const [lines, error] of [
    [['else {', write, '}'], /this else follows no if/],
    [['else', write], /this else follows no if/],
    [['else if (false)', write], /this else follows no if/],
    [['catch (error) {', write, '}'], /this catch follows no try/],
    [['while (false) {', 'print(1 2)', write, '}'], /^line 2: SyntaxError/],
    [['while (false) {', "print('open)", write, '}'], /^line 2: SyntaxError/],
    [['if (false) { print(1)', 'print(1 2)', write, '}'], /^line 2: SyntaxError/],
    [['if (false &&', '1 1)', write], /^line 2: SyntaxError/],
    [['whille (false) {', write, '}'], /^line 1: SyntaxError/],
  ]) {
    for (const line of lines.slice(0, -1)) await terminal.enterPart(line);
    t.match(await terminal.submit(lines.at(-1)), error, lines.join(' '));
  }
  await checkLines(t, terminal, UNWRITTEN);
});

t.test('a chain that is typed line by line goes on from its last result', async (t) => {
  const terminal = await openPrompt(t);
  await checkLines(t, terminal, [
    ['const names = dev.port.list()', ''],
    ['  .map(({ port }) => `p${port}`)', ''],
    ['  .join()', ''],
    ['names', 'p1,p2'],
    ['1 + 2', '3'],
    ['  .toFixed(1)', /follows no call/],
    ['dev.fw.query()', /PSID/],
    ['  .then(({ psid }) => psid)', 'SIM_0000000525'],
    ['dev.flash.read(0, 8)', /4d 54 46 57/],
    ['.length', '8'],
  ]);
  terminal.type(UP);
  await terminal.shows(/> dev.flash.read\(0, 8\)\n(\| )?.length$/);
  t.equal(await terminal.submit(), '8');
});

t.test('Alt-Enter, .editor, .break and Ctrl-C', async (t) => {
  const terminal = await openPrompt(t);
  terminal.type(`[1, 2]${ALT_ENTER}`);
  await terminal.shows(/\n\.\.\.$/);
  t.equal(await terminal.submit('.length'), '2');
  for (const line of ['.editor', 'const a = 1', '+ 2', 'a']) await terminal.enterPart(line);
  terminal.type(CTRL_D);
  await terminal.shows(/^3$/m);
  await terminal.prompt();
  await terminal.enterPart('print(');
  t.equal(await terminal.submit('.break'), '');
  terminal.type(CTRL_C.repeat(3));
  await terminal.shows(/(To leave, press Ctrl-D.*){3}/s);
  t.equal(await terminal.enter('a'), '3', 'Ctrl-C never leaves the shell');
});

t.test('piped input keeps a statement together too', async (t) => {
  const input = `${GUARDED}\n\n[1, 2]\n  // and then\n  .length\n[3].length\n`;
  t.strictSame(mftsh(WRITABLE.args, { input }), { status: 0, stdout: 'cool\n2\n1\n', stderr: '' });
});

t.test("tmux's pastes, marked and not", needs(program('tmux', 'tmux')), async (t) => {
  const socket = join(scratch(), 'tmux');
  const tmux = (args, input) =>
    run('tmux', ['-S', socket, '-f', '/dev/null', ...args], { input }).stdout;
  const screen = () => tmux(['capture-pane', '-p']).trimEnd();
  const shows = (pattern) =>
    until(
      () => pattern.test(screen()),
      () => `${pattern} in ${screen()}`,
    );
  tmux(['new-session', '-d', '-x', '80', '-y', '60', MFTSH, ...WRITABLE.args]);
  t.teardown(() => tmux(['kill-server']));
  await shows(/>$/);
  for (const [count, [flags, text]] of [
    [['-p'], `${GUARDED}\n`],
    [[], GUARDED],
  ].entries()) {
    tmux(['load-buffer', '-'], text);
    tmux(['paste-buffer', ...flags]);
    await shows(/7\)\n\}$/);
    t.equal(screen().match(/^cool$/gm)?.length ?? 0, count, 'nothing has run');
    tmux(['send-keys', 'Enter']);
    await shows(/^cool\n.*>$(?!\n)/m);
  }
  tmux(['send-keys', 'dev.cr.read(0x1000) === 7', 'Enter']);
  await shows(/(true|false)\n.*>$/);
  t.match(screen(), /false\n.*>$/);
});
