import t from 'tap';
import { fitted } from '../../shell/render/fit.ts';
import { MFTSH } from '../support/paths.js';
import { mftsh } from '../support/run.js';
import { openTerminal } from '../support/terminal.js';

t.test('a long line goes on under its last column, and a long word stays whole', async (t) => {
  t.equal(
    fitted('  -a  one two three four five six seven', 30),
    '  -a  one two three four five\n      six seven',
  );
  t.equal(fitted(`see ${'x'.repeat(40)} now`, 30), `see\n${'x'.repeat(40)}\nnow`);
  t.equal(
    fitted('a-very-wide-first-column  and its meaning', 30),
    'a-very-wide-first-column\n      and its meaning',
  );
});

t.test('help and errors on a terminal of 80 by 24', async (t) => {
  const terminal = openTerminal(t, MFTSH, ['--sim'], { cols: 80, rows: 24 });
  const overview = await terminal.enter('help()');
  t.match(overview, /dev\.flash +The SPI flash.*mlxburn.*\.run/s);
  t.ok(overview.split('\n').length <= 22, 'help() leaves room for two prompts');
  const lines = [
    'help(dev)',
    'help(dev.trace.capture)',
    "help('shell')",
    "help('tools')",
    'itrace -h',
    'doctor',
    'dev',
  ];
  for (const line of lines) await terminal.enter(line);
  const error = await terminal.enter('dev.cr.write(0x1000, 1)');
  t.strictSame(
    terminal
      .text()
      .split('\n')
      .filter((line) => line.length > 80),
    [],
  );
  const piped = mftsh(['--sim', '-e', 'dev.cr.write(0x1000, 1)']).stderr;
  t.match(error, /\n/);
  t.equal(`mftsh: ${error.replaceAll('\n', ' ')}\n`, piped, 'off a terminal it is one line');
});

t.test("a newcomer's slips", async (t) => {
  const terminal = openTerminal(t, MFTSH, ['--sim'], { cols: 80 });
  t.match(
    await terminal.enter('devices'),
    /^name .* pciId\n(.{1,80}\n){5}\nname +revision +aliases\nsim:cx5 +0x00 +cx5\n/,
  );
  t.match(await terminal.enter('help flint'), /^Queries, verifies/);
  t.match(
    await terminal.enter('dev.temp.raed()'),
    /\ndev.temp has no raed. Did you mean dev.temp.read\?$/,
  );
  t.match(await terminal.enter('dev.tmp.read()'), /\ndev has no tmp. Did you mean dev.temp\?$/);
  t.match(await terminal.enter('cat notes'), /^SyntaxError.*\n.* as in !cat.$/s);
  t.equal(await terminal.enter("(await import('node:os')).EOL.length"), '1');
  terminal.type('quit\r');
  t.equal(await terminal.ended, 0);
});
