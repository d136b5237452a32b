import t from 'tap';
import { checkLines, openPrompt } from '../../support/prompt.js';
import { mftsh } from '../../support/run.js';
import { runScript } from '../../support/script.js';

t.test('a typo gets the nearest right name', async (t) => {
  const terminal = await openPrompt(t);
  await terminal.enter("const card = open('cx7'), total = 1, q = dev.fw.query()");
  for (const [line, meant] of [
    ['dev.tmp.read()', 'dev.temp'],
    ['dev.tmp', 'dev.temp'],
    ['dev.temp.reed()', 'dev.temp.read'],
    ['dev.cr.readblock(0, 1)', 'dev.cr.readBlock'],
    ['card.flahs.info()', 'card.flash'],
    ["open('cx7').temp.raed()", "open('cx7').temp.read"],
    ['temp.read()', 'dev.temp'],
    ['prnit(1)', 'print'],
    ['totl + 1', 'total'],
    ['Math.flor(1)', 'Math.floor'],
    ['q.pisd', 'psid'],
    ['q.verison.length', 'q.version'],
    ['dev.fw.query().runingVersion', 'runningVersion'],
    ['flnt q', 'flint'],
    ['mget_tmp', 'mget_temp'],
    ['flint qeury', 'query'],
    ['.lod a.js', '.load'],
    ['help flnit', 'flint'],
    ['.run helth', 'health'],
    ["dev.reg.get('MTMP', { sensor_indx: 0 })", 'sensor_index'],
    ['dev.cr.watch(0, { perod: 1 })', 'period'],
    ["dev.allow('wirte')", 'write'],
  ]) {
    t.equal(/Did you mean\s+(\S+)\?/.exec(await terminal.enter(line))?.[1], meant, line);
  }
  await checkLines(t, terminal, [
    ['dev.xyzzy.read()', /\ndev has no xyzzy. It has cr, reg, /],
    ['q.psid.nope()', 'TypeError: q.psid.nope is not a function'],
    ['for (const each of total);', 'TypeError: total is not iterable'],
    ['sudo flint q', /\nLeave out "sudo" here.$/],
    ['dev.fw.query() | grep PSID', /only after a tool/],
    ['dev.temp.read() > out.txt', /only after a tool/],
  ]);
});

t.test('an error points at the place', async (t) => {
  const terminal = await openPrompt(t);
  t.strictSame((await terminal.enter('dev.cr.read(0xf0014.16)')).split('\n'), [
    'SyntaxError: Expected ")" but found ".16"',
    '  dev.cr.read(0xf0014.16)',
    '                     ^',
    'For a bit field, write dev.cr.field(0xf0014, 16, 16).',
  ]);
  t.match(await terminal.enter("print('中é', 1 2)"), /\n {2}print\('中é', 1 2\)\n {17}\^$/);
  for (const type of ['', ': number']) {
    await terminal.enterPart(`async function check(at${type}) {`);
    await terminal.enterPart('  const id = dev.fw.query().psid + dev.cr.read(at)');
    await terminal.submit('}');
    t.strictSame((await terminal.enter('check(3)')).split('\n').slice(1), [
      '  const id = dev.fw.query().psid + dev.cr.read(at)',
      '                                          ^',
    ]);
  }
  terminal.paste('print(1)\n\nawait dev.flash.erase(0)');
  await terminal.shows(/erase\(0\)$/);
  t.match(await terminal.submit(), /^1\nline 3: dev.flash.erase needs the "flash" permission/);
});

t.test('off a terminal the advice is in the one line, or in the hint', async (t) => {
  t.equal(
    mftsh(['--sim', '-e', 'dev.temp.reed()']).stderr,
    'mftsh: TypeError: dev.temp.reed is not a function. dev.temp has no reed. Did you mean dev.temp.read?\n',
  );
  const { error } = JSON.parse(mftsh(['--sim', '--json', '-e', 'dev.tmp.read()']).stderr);
  t.equal(error.hint, 'dev has no tmp. Did you mean dev.temp?');
  const input = '1\nfunction f() {\n  nope\n}\n\nf()\n';
  t.equal(
    mftsh(['--sim'], { input }).stderr,
    'mftsh: line 3: ReferenceError: nope is not defined\n',
  );
  t.match(mftsh(['flnit']).stderr, /Did you mean flint\?/);
  t.notMatch(mftsh(['--sim'], { input: "dev.fw.unlock('5ec2e7' 1)" }).stderr, '5ec2e7');
  for (const flags of [['--sim'], ['--sim', '--trust']]) {
    t.match(runScript('\ndev.tmp.read()', flags).stderr, /main.ts:2:.*Did you mean dev.temp\?/);
    t.match(runScript('const total = dev.temp.read(); totl', flags).stderr, /Did you mean total\?/);
  }
});

t.test('the banner, the prompt and help say what a line may change', async (t) => {
  const terminal = await openPrompt(t, { cols: 80, rows: 24 });
  t.match(
    terminal.text(),
    /Calls are read-only .*\nA tool line that writes does so at once, but asks/,
  );
  t.match(
    await terminal.enter('help()'),
    /Calls only read until dev.allow\(\). Tool lines can write/,
  );
  await terminal.enter("dev.allow('write', 'flash')");
  t.match(terminal.text(), /\nmftsh sim:cx5\[write,flash\]>$/);
  await terminal.enter("void use('cx7')");
  t.match(terminal.text(), /\nmftsh sim:cx7>$/);
  const granted = await openPrompt(t, { args: ['--sim', '-d', 'cx5', '--allow', 'flash'] });
  t.match(granted.text(), /these permissions: flash.\nA tool line .* without asking/);
});
