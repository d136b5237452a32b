import t from 'tap';
import { mstflint, needs } from '../support/needs.js';
import { MFTSH, ROOT, scratch } from '../support/paths.js';
import { CTRL_C, CTRL_U, openTerminal } from '../support/terminal.js';
import { messagesOf, traceLine } from '../support/trace.js';

const SMALL = { cols: 80, rows: 24 };

t.test('the viewer, on a saved trace longer than its window', async (t) => {
  const lines = Array.from({ length: 60_000 }, (_, n) =>
    traceLine(n, n >= 2 && n < 7 ? 'same' : `event ${n}.`, { lost: Number(n === 9) }),
  );
  const terminal = openTerminal(t, MFTSH, ['--sim'], {
    ...SMALL,
    cwd: scratch({ 'a.txt': lines.join('') }),
  });
  const press = (keys, shows) => (terminal.type(keys), terminal.shows(shows));
  await terminal.prompt();
  await press(
    "view('a.txt')\r",
    /\d+\+ events.* 1 loss +paused\n.*event 0\.\n.*\n.*×5 same\n.*\n.*\n.*\[lost\] event 9/,
  );
  await press('\x1b[6~', /paused\n.*event 25\./);
  await press('/nt 45678\r', /paused\n>.*event 45678\./);
  await press('G', /60,000 events.*event 59999\.\nq quit/s);
  await press('g', /paused\n.*event 0\./);
  await press('f7777\r', /60,000 events.*\n.*event 9\.\n.*event 7777\.\n.*event 17777\./);
  await press('/nothing\r', /"nothing" was not found/);
  terminal.resize(130, 10);
  await press(
    'g',
    /^ a.txt {40,}.*filter 7777.*\n.*0x000000000009 0xb0 \[lost\](.*\n){7}q quit.*$/,
  );
  await press('q', /view\('a.txt'\)\nmftsh sim:cx5>$/);
  t.equal(await terminal.enter('dev.temp.read()'), '47 °C');
  t.match(await terminal.enter("view('absent')"), /cannot read the trace absent/);
});

t.test('the viewer, live: sparklines, pause, and the mask put back', async (t) => {
  const terminal = openTerminal(t, MFTSH, ['-d', 'sim:cx5'], SMALL);
  await terminal.prompt();
  terminal.type(
    "view(dev.trace.stream({ mask: 1, sources: ['port1.rxPackets'], period: 0.02 }))\r",
  );
  await terminal.shows(/[1-9]\d*\/s .*following\n.*port1.rxPackets +\d+ Δ [▁-█]{20}/);
  terminal.type(' ');
  await terminal.shows(/paused/);
  const [status, , ...rows] = terminal.text().split('\n');
  await terminal.shows({
    test: (text) => text.split('\n')[0] !== status && text.endsWith('f filter'),
  });
  t.equal(terminal.text().split('\n')[2], rows[0]);
  terminal.type(CTRL_C);
  t.equal(await terminal.enter('dev.trace.mask().mask'), '0');
});

t.test('top and the watches return to the prompt', async (t) => {
  const terminal = openTerminal(t, MFTSH, ['--sim', '-d', 'sim:cx5,fault=restless'], SMALL);
  for (const line of ['top()', 'top']) {
    await terminal.prompt();
    terminal.type(`${line}\r`);
    await terminal.shows(/spectrum2 +Spectrum-2 +54.0 °C +▁▁+\n +port 1 +up +tx +[\d.]+ [MG]b\/s/);
    terminal.type('q');
    await terminal.shows(/top(\(\))?\nmftsh sim:cx5>$/);
  }
  const shown = await terminal.enter('dev.cr.watch(0xfd010, { count: 4, period: 0.05 })');
  t.match(shown, /^0x000fd010 {2}0x\w{8} {2}([01]{8} ){4} \* 3 changes$/, 'drawn in place');
  t.match(terminal.raw(), '\x1b[7m');
  t.equal(
    (await terminal.enter('dev.temp.watch({ count: 3, period: 0.05 })')).match(/asic/g).length,
    1,
  );
});

t.test('a capture outlives Ctrl-C at the prompt, and ends whole with the shell', async (t) => {
  const cwd = scratch();
  const terminal = openTerminal(t, MFTSH, ['--sim'], { cwd });
  t.match(
    await terminal.enter(
      "dev.trace.capture('a', { background: true, mask: ['ICMD'], sources: ['0xf0014'], period: 1e-4 })",
    ),
    /Capture \d is running/,
  );
  terminal.type("print('a' + 'b'); for (;;) dev.cr.read(0)\r");
  await terminal.shows(/^ab$/m);
  terminal.type(CTRL_C);
  await terminal.shows(/interrupted/);
  await terminal.enter("dev.temp.read(), dev.trace.mark('after')");
  terminal.type('exit()\r');
  await terminal.ended;
  const messages = await messagesOf(`${cwd}/a`, { filter: '900a' });
  t.strictSame(
    messages.filter((each) => !/missed/.test(each)),
    ['access_reg: get 0x900a', 'after'],
  );
});

t.test('Ctrl-C still ends a busy loop once ink has been loaded', async (t) => {
  const terminal = openTerminal(t, MFTSH, ['--sim']);
  await terminal.enter('dev.cr.watch(0, { count: 1 })');
  terminal.type("print('a' + 'b'); for (;;);\r");
  await terminal.shows(/^ab$/m);
  terminal.type(CTRL_C);
  await terminal.shows(/interrupted/);
  t.equal(await terminal.enter('6 * 7'), '42');
});

t.test('Tab completes registers and fields, and a set asks first', needs(mstflint), async (t) => {
  const terminal = openTerminal(t, MFTSH, ['--sim']);
  await terminal.prompt();
  async function complete(typed, shows) {
    terminal.type(typed);
    await terminal.shows({ test: (text) => text.endsWith(typed.replace(CTRL_U, '')) });
    terminal.type('\t');
    await terminal.shows(shows);
  }
  await complete("dev.reg.get('MTRC_ST", /'MTRC_STDB'$/);
  await complete(', { read_size: 64, sta', /start_offset:$/);
  await complete(`${CTRL_U}flint -allow_p`, /-allow_psid_change$/);
  await complete(`${CTRL_U}mlxreg --reg_name MTMP --set mte=1,temperature_threshold_h`, /_hi=$/);
  terminal.type('8\r');
  await terminal.shows(/continue \? \(y\/n\)/);
  terminal.type('y\r');
  await terminal.shows(/Sending access register/);
  t.equal(await terminal.enter("dev.reg.get('MTMP').temperature_threshold_hi"), '8');
});

t.test('a progress bar leaves the lines around it, even with a frame still to draw', async (t) => {
  const code = `
    const { openBar } = await import('${ROOT}dist/progress-bar.mjs');
    console.log('above');
    const frame = (fraction) => ({ phase: 'Reading', fraction, figures: '' });
    const bar = openBar(frame(0));
    bar.update(frame(0.5));
    bar.close();
    console.log('below');`;
  const terminal = openTerminal(t, process.execPath, ['--input-type=module', '-e', code]);
  await terminal.shows(/below/);
  t.match(terminal.raw(), '█');
  t.equal(terminal.text(), 'above\nbelow');
});
