import t from 'tap';
import { labSession } from '../support/lab.js';
import { mstflint, needs, rig } from '../support/needs.js';
import { inLab } from '../support/rig.js';

const CARDS = ['sim:cx5', 'sim:spectrum2'];

t.test('all 691 layouts equal those of mstreg --show_reg', needs(rig, mstflint), async (t) => {
  const { session } = labSession();
  let registers = 0;
  for (const card of CARDS) {
    const { list } = inLab([card], { list: 'mstreg -d 03:00.0 --show_regs' });
    const names = list.stdout
      .split('\n')
      .slice(2)
      .map((line) => line.trim())
      .filter(Boolean);
    const { shown } = inLab([card], {
      shown: `echo ${names.join(' ')} | xargs -n1 -P2 sh -c 'mstreg -d 03:00.0 --show_reg $0 >$0' && for name in ${names.join(' ')}; do cat $name; echo '##'; done`,
    });
    const command = session.catalog.command('mlxreg');
    const differing = [];
    for (const [index, name] of names.entries()) {
      let ours;
      await command.run(['-d', card, '--show_reg', name], {
        open: () => session.open(card),
        emit: (_, text) => (ours = text),
      });
      if (`${ours}\n` !== shown.stdout.split('##\n')[index]) differing.push(name);
    }
    t.strictSame(differing, [], card);
    registers += names.length;
  }
  t.equal(registers, 691);
});
