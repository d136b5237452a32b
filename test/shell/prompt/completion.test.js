import t from 'tap';
import { openPrompt } from '../../support/prompt.js';
import { until } from '../../support/run.js';
import { CTRL_U } from '../../support/terminal.js';

const files = {
  'snap one.mftsnap': '',
  "it's.bin": '',
  'images/new.bin': '',
  'images/.hidden': '',
  'lib.ts': '',
  'evil\x1b[2J': '',
};

t.test('Tab completes file names, option keys and their choices', async (t) => {
  const terminal = await openPrompt(t, { files });
  await terminal.enter('const q = dev.fw.query(); void q.psid');
  const line = () =>
    terminal
      .text()
      .split('\n')
      .at(-1)
      .replace(/^.*?> ?/, '');
  for (const [typed, added] of [
    ['openDump("s', 'nap one.mftsnap"'],
    ["openImage('i", ''],
    ["openImage('it", "\\'s.bin'"],
    ["dev.fw.plan('images/", "new.bin'"],
    ["dev.fw.plan('~/im", 'ages/'],
    ["openTrace(['a', 'l", "ib.ts'"],
    ["await import('./l", "ib.ts'"],
    ["openDump('e", ''],
    ["dev.dump.snapshot('a', { mode: 'no", "rmal'"],
    ["dev.dump.snapshot('a', { mode: 'fast', list: 'l", "ib.ts'"],
    ['dev.cr.watch([0, 4], { pe', 'riod: '],
    ["dev.cr.watch(hex(4), { period: '1s', c", 'ount: '],
    ["open('cx7').flash.erase(0, { by", 'tes: '],
    ["dev.reg.get('MTM", "P'"],
    ["dev.reg.get('MTMP', { sensor_i", 'ndex: '],
    ["dev.trace.mark('l", ''],
    ['dev.cr.watch(0, { period: Math.S', 'QRT'],
    ["dev.allow('fl", "ash'"],
    ['q.runningV', 'ersion'],
    ['flint -i s', 'nap\\ one.mftsnap'],
    ["flint -i 's", "nap one.mftsnap'"],
    ['flint -i ~/images/', 'new.bin'],
    ['flint ri l', 'ib.ts'],
    ['flint ver', 'ify'],
    ['mget_temp >> l', 'ib.ts'],
    ['.load l', 'ib.ts'],
    ['!cat l', 'ib.ts'],
    ['help dev.fl', 'ash'],
    ['queueM', 'icrotask'],
  ]) {
    terminal.type(`${typed}\t#`);
    await until(() => line().endsWith('#'), terminal.text);
    t.equal(line(), `${typed}${added}#`);
    terminal.type(CTRL_U);
    await terminal.prompt();
  }
});

t.test("the list has the shell's names, and none of Node's", async (t) => {
  const terminal = await openPrompt(t, { files });
  terminal.type('\t\t');
  await terminal.shows(/openDump/);
  t.match(terminal.text(), /\bflint\b.*\bprint\b/s);
  t.notMatch(terminal.text(), /fetch|crypto|queueMicrotask|\$mftsh/);
  await terminal.prompt();
  await terminal.enterPart('dev.cr.watch(0, {');
  terminal.type('\tco\t');
  await terminal.shows(/\n\.\.\. {3}count:$/);
});
