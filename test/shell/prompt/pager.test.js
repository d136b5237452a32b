import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { mstflint, needs, program } from '../../support/needs.js';
import { MFTSH } from '../../support/paths.js';
import { checkLines, openPrompt } from '../../support/prompt.js';
import { CTRL_C, openTerminal } from '../../support/terminal.js';

const SMALL = { cols: 80, rows: 24 };

t.test('less', needs(program('less', 'less'), mstflint), async (t) => {
  const terminal = await openPrompt(t, { ...SMALL, env: { PAGER: undefined } });
  const modes = terminal.modes();
  for (const [line, key] of [
    ['help(dev)', 'q'],
    ['dev.flash.read(0, 1 << 20)', CTRL_C],
    ['mstdump', 'q'],
    ['flint -hh', 'q'],
  ]) {
    await terminal.prompt();
    terminal.type(`${line}\r`);
    await terminal.shows(/\n:$/);
    terminal.type(key);
    t.equal(await terminal.enter('dev.temp.read()'), '47 °C', line);
    t.strictSame(terminal.modes(), modes);
  }
  terminal.type('dev.flash.read(0, 1 << 16)\r');
  await terminal.shows(/\n:$/);
  terminal.type('G');
  await terminal.shows(/^0000fff0 .*\n\(END\)/m);
});

t.test('only what is taller than the screen is paged, and nothing live', async (t) => {
  const terminal = await openPrompt(t, { ...SMALL, env: { MFTSH_PAGER: 'wc -l', NO_COLOR: '1' } });
  await checkLines(t, terminal, [
    ['dev.flash.read(0, 23 * 16)', /^00000000 .*\n00000160 [^\n]*$/s],
    ['dev.flash.read(0, 24 * 16)', '24'],
    ["'x'.repeat(80 * 24)", '1'],
    ['help()', /^Objects/],
    ['mcra 0x1000,400', '100'],
    ['mcra 0x1000,400 > file', ''],
    ['print(dev.flash.read(0, 24 * 16))', /00000170 /],
    ['dev.trace.stream({ count: 2 })', /thermal/],
  ]);
  t.equal(readFileSync(join(terminal.cwd, 'file'), 'utf8').split('\n').length, 101);
});

t.test('with no pager, or on the command line, the output is printed', async (t) => {
  for (const PAGER of ['', 'no-such-pager -R']) {
    const terminal = await openPrompt(t, { ...SMALL, env: { PAGER } });
    t.equal((await terminal.enter('mcra 0x1000,400')).split('\n').length, 100);
  }
  const env = { PAGER: 'wc -l' };
  const command = openTerminal(t, MFTSH, ['mcra', 'sim:cx5', '0x1000,400'], { ...SMALL, env });
  await command.shows(/^0x0000118c /m);
  t.equal(await command.ended, 0);
});
