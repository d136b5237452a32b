// At the prompt, a vendor command asks before it changes a flash that it was not granted.
import { createHash } from 'node:crypto';
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { VERBS } from '../../../plugins/firmware/flint/command.ts';
import { answering } from '../../support/consent.js';
import { VPD_BYTES, imageOf, romBytes } from '../../support/images.js';
import { MFTSH, scratch } from '../../support/paths.js';
import { mftsh } from '../../support/run.js';
import { CTRL_D, openTerminal } from '../../support/terminal.js';

const cwd = scratch({
  'new.bin': readFileSync(await imageOf('cx3pro,fw=2.43.1')),
  'boot.mrom': romBytes(),
  'vpd.bin': VPD_BYTES,
  keywords: 'V1 = one\nV2 = two\n',
});
mftsh(['flint', '-d', 'sim:cx3pro', 'backup', 'card.mftbackup'], { cwd });

/** By flint's verb: its line, and what the question says that it will do. */
const WRITING = {
  burn: ['-i new.bin burn', 'burn 2.43.0001 to its flash'],
  restore: ['restore card.mftbackup', 'burn 2.42.5000 to its flash'],
  sg: ['-guid 0x10 sg', 'set the GUIDs and MACs in its flash: -guid 0x10'],
  smg: ['-uid 0x10 smg', 'set the manufacturing GUIDs and MACs in its flash: -uid 0x10'],
  sv: ['-vsd mine sv', 'set the VSD in its flash to "mine"'],
  set_vpd: ['set_vpd vpd.bin', 'replace the read-only VPD in its flash with vpd.bin'],
  brom: ['brom boot.mrom', 'burn the expansion ROM boot.mrom to its flash'],
  drom: ['drom', 'remove the expansion ROM from its flash'],
  set_key: ['set_key 1234', 'set its secure-host key'],
  hw: [
    'hw set Flash0.WriteProtected=Top,1-Sectors',
    'set Flash0.WriteProtected=Top,1-Sectors on its flash',
  ],
  bb: ['-i new.bin bb', 'write new.bin over the start of its flash'],
  erase: ['e 0', 'erase the sector of its flash that holds 0x0'],
  ww: ['ww 0 0', 'write 4 bytes to its flash at 0x0'],
  wwne: ['wwne 4 0', 'write 4 bytes to its flash at 0x4'],
  wbne: ['wbne 8 8 0 0', 'write 8 bytes to its flash at 0x8'],
};
const LEAVING_THE_FLASH =
  'query verify ri rrom dc dh boards compare backup swreset hw_access cfi rw rb'.split(' ');
const MLXBURN = [
  ['mlxburn -image new.bin', 'burn 2.43.0001 to its flash'],
  ['mlxburn -vpd_set_keyword YA=x', 'set its VPD keyword YA'],
  ['mlxburn -vpd_prog_rw keywords', 'replace all its writable VPD keywords with V1, V2'],
];

const promptWith = (t, ...args) => openTerminal(t, MFTSH, args, { cwd, cols: 200, rows: 200 });
const digestsOf = (folder) =>
  readdirSync(folder).map((name) =>
    createHash('sha256')
      .update(readFileSync(join(folder, name)))
      .digest('hex'),
  );

t.test('every verb of flint is known to write the flash, or not to', async (t) => {
  t.strictSame(
    VERBS.map(({ names }) => names[0]).sort(),
    [...Object.keys(WRITING), ...LEAVING_THE_FLASH].sort(),
  );
  t.strictSame(
    VERBS.filter(({ names, writes }) => writes && !(names[0] in WRITING)).map(
      ({ names }) => names[0],
    ),
    ['swreset', 'hw_access'],
  );
});

t.test('each writing command asks, and a no leaves the card as it was', async (t) => {
  const folder = scratch();
  const card = `sim:cx3pro,state=${folder}`;
  mftsh(['flint', '-d', card, 'q']);
  const before = digestsOf(folder);
  const terminal = promptWith(t, '-d', card, '--allow', 'write');
  const flint = Object.values(WRITING).map(([line, change]) => [`flint ${line}`, change]);
  for (const [line, change] of [...flint, ...MLXBURN]) {
    const { questions, text } = await answering(terminal, line, 'n');
    t.strictSame(
      [
        questions,
        /^ +(\S+) was not granted/m.exec(text)?.[1],
        /This will (.*)\.$/m.exec(text)?.[1],
        /-E- nothing was written/.test(text),
      ],
      [1, card, change, true],
      line,
    );
  }
  const { questions, text } = await answering(terminal, 'flint -no e 0 --json', 'y');
  t.strictSame([questions, JSON.parse(text).error.code], [0, 'declined']);
  terminal.type(CTRL_D);
  await terminal.ended;
  t.strictSame(digestsOf(folder), before);
});

t.test('one yes is enough, and what changes no flash asks nothing', async (t) => {
  const terminal = promptWith(t, '-d', 'sim:cx3pro');
  const outcome = async (line) => {
    const { questions, text } = await answering(terminal, line, 'y');
    return [questions, /^-E- /m.test(text) ? 'fails' : 'works'];
  };
  for (const [line, ...wanted] of [
    ['flint q', 0, 'works'],
    ['flint -ocr q', 0, 'works'],
    ['flint hw query', 0, 'works'],
    ['flint -clear_semaphore', 0, 'works'],
    ['flint -i new.bin --dry-run b', 0, 'works'],
    ['flint -i new.bin -vsd mine sv', 0, 'works'],
    ['mlxburn -vpd_rw', 0, 'works'],
    ['flint ww 2 0', 0, 'fails'],
    ['flint brom absent.mrom', 0, 'fails'],
    ['flint -guid 0x10 sg', 1, 'works'],
    ['flint -i card.mftbackup b', 1, 'works'],
    ['mlxburn -vpd_set_keyword YA=x', 1, 'works'],
    ['mlxburn -force -vpd_set_keyword YA=y', 0, 'works'],
    ['flint ww 0x1f0000 0x11', 1, 'works'],
    ['flint ww 0x1f0004 0x22', 1, 'works'],
    ['flint -y ww 0x1f0008 0x33', 0, 'works'],
  ])
    t.strictSame(await outcome(line), wanted, line);
  t.equal(await terminal.enter('flint rb 0x1f0000 12'), '0x00000011 0x00000022 0x00000033');
  const { text } = await answering(terminal, 'flint -i new.bin b', 'y');
  t.match(text, /New FW version.*This will burn.*\[n\] : y\n.*2.43.0001 is on the flash/s);
});

t.test('a grant stands for the answer, on the device that has it', async (t) => {
  const asked = async (terminal, line) => (await answering(terminal, line, 'n')).questions;
  const terminal = promptWith(t, '--sim', '-d', 'cx3pro');
  t.equal(await asked(terminal, 'flint --allow flash e 0x1f0000'), 0);
  t.equal(await asked(terminal, 'flint e 0x1f0000'), 1);
  await terminal.enter("dev.allow('flash')");
  t.equal(await asked(terminal, 'flint e 0x1f0000'), 0);
  t.equal(await asked(terminal, 'flint -d sim:cx3pro e 0x1f0000'), 0);
  t.equal(await asked(terminal, 'flint -d sim:cx3 e 0x1f0000'), 1);
  t.equal(await asked(promptWith(t, '-d', 'sim:cx3', '--allow', 'flash'), 'flint e 0x1f0000'), 0);
});

t.test('piped input, -e and the command line do not ask', async (t) => {
  const card = `sim:cx3pro,state=${scratch()}`;
  mftsh(['-d', card], { input: 'flint ww 0x1f0000 1\n' });
  mftsh(['-d', card, '-e', 'flint ww 0x1f0004 2']);
  t.equal(await promptWith(t, 'flint', '-d', card, 'ww', '0x1f0008', '3').ended, 0);
  t.equal(
    mftsh(['flint', '-d', card, 'rb', '0x1f0000', '12']).stdout.trim(),
    '0x00000001 0x00000002 0x00000003',
  );
});
