// The prompt's question before a flash write, with the vendor's flint as the witness.
import t from 'tap';
import { answering } from '../support/consent.js';
import { mstflint, needs, rig } from '../support/needs.js';
import { checkCardsContent, labCommand } from '../support/rig.js';
import { CTRL_D, openTerminal } from '../support/terminal.js';

t.test(
  'mstflint reads the old dword after a no, and the new after a yes',
  needs(rig, mstflint),
  async (t) => {
    const terminal = openTerminal(t, ...labCommand(['sim:cx3pro'], ['mftsh']));
    const dwordAfter = async (line, reply) => {
      t.equal((await answering(terminal, line, reply)).questions, 1, line);
      return (await terminal.enter('!mstflint -d 03:00.0 rw 0x1f0000')).trim();
    };
    t.equal(await dwordAfter('flint wwne 0x1f0000 0x12345678', 'n'), '0xffffffff');
    t.equal(await dwordAfter('flint wwne 0x1f0000 0x12345678', 'y'), '0x12345678');
    t.equal(await dwordAfter('flint e 0x1f0000', ''), '0x12345678');
    t.equal(await dwordAfter('flint e 0x1f0000', 'y'), '0xffffffff');
    checkCardsContent(t, JSON.parse(await terminal.enter('!cat $MFTSH_LAB/status.json')));
    terminal.type(CTRL_D);
    t.equal(await terminal.ended, 0);
  },
);
