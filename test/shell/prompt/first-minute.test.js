import { readFileSync } from 'node:fs';
import t from 'tap';
import { MFTSH, ROOT, scratch, scratchFile } from '../../support/paths.js';
import { CTRL_C, CTRL_D, UP, openTerminal } from '../../support/terminal.js';

t.test("a newcomer's first minute", async (t) => {
  const terminal = openTerminal(t, 'npm', ['start'], { cwd: ROOT });
  t.equal(await terminal.enter('dev.cr.read(0xf0014)'), '0x0000020d');
  t.match(terminal.text(), /No card was found, so this is the simulated lab.*mftsh sim:cx5> /s);
  t.equal(await terminal.enter('dev.temp.read()'), '47 °C');
  t.match(await terminal.enter('dev.flash.read(0, 16)'), /^00000000 {2}4d 54 46 57/);
  t.match(await terminal.enter('dev.i2c.scan()'), /^40: (-- ){8}48/m);
  t.match(await terminal.enter('help(dev)'), /dev.trace.stream +Follows/);
  terminal.type('dev.trace.stream()\r');
  await terminal.shows(/thermal report/);
  terminal.type(CTRL_C);
  await terminal.shows(/interrupted/);
  t.equal(await terminal.enter('mcra cx3pro 0xf0014'), '0x000001f7');
  terminal.type(CTRL_D);
  t.equal(await terminal.ended, 0);
});

t.test('several lines, errors, and code that never ends', async (t) => {
  const terminal = openTerminal(t, MFTSH, ['--sim']);
  await terminal.prompt();
  terminal.type('function twice(n) {\rreturn n * 2\r}\rconst a = await twice(4)\ra + 100\r');
  await terminal.shows(/^108$/m);
  t.equal(await terminal.enter('nope'), 'ReferenceError: nope is not defined');
  const endless = ['for (;;);', 'await new Promise(() => {})', 'await sleep(1e6)'];
  for (const [index, code] of endless.entries()) {
    terminal.type(`print('at', ${index}); ${code}\r`);
    await terminal.shows(new RegExp(`^at ${index}$`, 'm'));
    terminal.type(CTRL_C);
    await terminal.shows(new RegExp(`^at ${index}\n.*interrupted`, 'm'));
    t.equal(await terminal.enter('twice(a)'), '16', code);
  }
  const long = (await terminal.enter('dev.flash.read(0, 1 << 16)')).split('\n');
  t.match(long.slice(-2), [/^00003ff0/, /print\(_\) shows it all/]);
});

t.test('!command has a terminal of its own', async (t) => {
  const terminal = openTerminal(t, MFTSH, ['--sim'], { cols: 97, rows: 31 });
  t.equal(await terminal.enter('!stty size'), '31 97');
  terminal.type('!echo "say""?"; read word; echo "got $word"\r');
  await terminal.shows(/^say\?$/m);
  terminal.type('this\r');
  await terminal.shows(/^got this$/m);
  t.match(await terminal.enter('!exit 3'), /status 3/);
});

t.test('the history keeps its latest 1,000 lines, newest first', async (t) => {
  const earlier = Array.from({ length: 1000 }, (_, index) => `print(${index})`);
  const path = scratchFile('history', earlier.join('\n'));
  const terminal = openTerminal(t, MFTSH, ['--sim'], { env: { MFTSH_HISTORY: path } });
  await terminal.enter('6 * 7');
  t.strictSame(readFileSync(path, 'utf8').split('\n'), ['6 * 7', ...earlier.slice(0, -1)]);
});

t.test('history outlives the shell', async (t) => {
  const env = { XDG_STATE_HOME: scratch() };
  const first = openTerminal(t, MFTSH, ['--sim'], { env });
  await first.enter('6 * 7');
  first.type(CTRL_D);
  await first.ended;
  const second = openTerminal(t, MFTSH, ['--sim'], { env });
  await second.prompt();
  second.type(UP);
  await second.shows(/> 6 \* 7$/);
  second.type('\r');
  await second.shows(/^42$/m);
  t.match(second.text(), /> 6 \* 7\n42/);
});

t.test('colour, unless NO_COLOR is set', async (t) => {
  const printed = async (NO_COLOR) => {
    const env = { NO_COLOR };
    const terminal = openTerminal(t, MFTSH, ['--sim', '-e', 'dev.temp.read()'], { env });
    await terminal.shows(/°C/);
    return terminal.raw().trim();
  };
  t.equal(await printed(''), '\x1b[33m47\x1b[39m °C');
  t.equal(await printed('1'), '47 °C');
});
