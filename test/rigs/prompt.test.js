// The prompt on a real terminal, over sysfs, watched from the card's side.
import t from 'tap';
import { needs, rig } from '../support/needs.js';
import { checkCardsContent, labCommand } from '../support/rig.js';
import { CTRL_C, CTRL_D, CTRL_U, openTerminal } from '../support/terminal.js';

async function promptOn(t, card) {
  const terminal = openTerminal(t, ...labCommand([card], ['mftsh']));
  const cards = async () => JSON.parse(await terminal.enter('!cat $MFTSH_LAB/status.json'));
  return { terminal, cards };
}

t.test('typing, Tab, help and printing make no access', needs(rig), async (t) => {
  const { terminal, cards } = await promptOn(t, 'sim:cx5');
  const [before] = await cards();
  t.ok(before.configCalls > 0, 'opening was counted');
  for (const [typed, completed] of [
    ['dev.te', /dev\.temp$/],
    ['dev.cr.read(0xf0014) + dev.flash.inf', /flash\.info$/],
    ["use('mlx5", /use\('mlx5_0'\)$/],
  ]) {
    terminal.type(typed);
    await terminal.shows(new RegExp(`${typed.slice(-4)}$`));
    terminal.type('\t');
    await terminal.shows(completed);
    terminal.type(CTRL_U);
    await terminal.prompt();
  }
  terminal.type('dev.temp.read().');
  await terminal.shows(/read\(\)\.$/);
  terminal.type('\t');
  terminal.type(CTRL_U);
  t.match(await terminal.enter('dev'), /chip +ConnectX-5/);
  t.match(await terminal.enter('devices'), /0000:03:00.0 +ConnectX-5/);
  t.match(await terminal.enter('help(dev.temp.read)'), /Example +dev.temp.read\(\)/);
  t.equal((await cards())[0].configCalls, before.configCalls);
  t.equal(await terminal.enter('dev.temp.read()'), '47 °C');
  t.ok((await cards())[0].configCalls > before.configCalls, 'a real read is counted');
  terminal.type(CTRL_D);
  t.equal(await terminal.ended, 0);
});

const LOOP = (call) => `for (let n = 0; ; n++) { ${call}; if (n === 20) print('go' + 'ing') }`;
const CASES = [
  ['sim:cx5', LOOP('dev.cr.read(0xf0014)'), /^going$/m],
  ['sim:cx5', LOOP('dev.temp.read()'), /^going$/m],
  ['sim:cx5', `await 0; ${LOOP('dev.temp.read()')}`, /^going$/m],
  ['sim:cx5', 'dev.flash.read(0, 1 << 24)', /Reading flash .* KiB\/s .* left/],
  ['sim:cx7-recovery', 'dev.flash.read(0, 1 << 24)', /Reading flash .* left/],
  ['sim:cx3pro', 'dev.flash.read(0, 1 << 21)', /Reading flash .* left/],
];

for (const [card, line, underway] of CASES) {
  t.test(`Ctrl-C on ${card} in ${line}`, needs(rig), async (t) => {
    const { terminal, cards } = await promptOn(t, card);
    await terminal.prompt();
    terminal.type(`${line}\r`);
    await terminal.shows(underway);
    terminal.type(CTRL_C);
    await terminal.shows(/interrupted/);
    checkCardsContent(t, await cards());
    t.equal(await terminal.enter('dev.flash.info().banks'), '1', 'the card still works');
    terminal.type(CTRL_D);
    t.equal(await terminal.ended, 0);
  });
}

t.test('Ctrl-C in the bare loop', needs(rig), async (t) => {
  const { terminal, cards } = await promptOn(t, 'sim:cx5');
  await terminal.prompt();
  terminal.type("print('be' + 'gun'); for(;;) dev.cr.read(0xf0014)\r");
  await terminal.shows(/^begun$/m);
  terminal.type(CTRL_C);
  await terminal.shows(/interrupted/);
  checkCardsContent(t, await cards());
});
