import { readFileSync } from 'node:fs';
import t from 'tap';
import { labSession } from '../support/lab.js';
import { mstflint, needs, rig } from '../support/needs.js';
import { VENDOR_DATA, scratchFile } from '../support/paths.js';
import { inLab } from '../support/rig.js';

const CARDS = { 'sim:cx5': 'hca', 'sim:spectrum2': 'switch' };
const REGISTERS_PER_DATABASE = 5;
const NODE = /^<node name="(\w+)".*?<\/node>\n/gms;

/** mstreg reads and lays out every register at each start, so it is shown a few at a time. */
function listingOnly(database, names) {
  const listed = database.replace(/<node name="access_reg_summary_ext".*?<\/node>/s, (list) =>
    list.replace(/^.*selected_by="(\w+)".*\n/gm, (member, name) =>
      names.includes(name) ? member : '',
    ),
  );
  const nodes = new Map([...listed.matchAll(NODE)].map(([node, name]) => [name, node]));
  const used = new Set(['root']);
  for (const name of used)
    for (const [, child] of nodes.get(name)?.matchAll(/subnode="(\w+)"/g) ?? []) used.add(child);
  return listed.replace(NODE, (node, name) => (used.has(name) ? node : ''));
}

t.test('all 691 layouts equal those of mstreg --show_reg', needs(rig, mstflint), async (t) => {
  const { session } = labSession();
  let registers = 0;
  for (const [card, kind] of Object.entries(CARDS)) {
    const { list } = inLab([card], { list: 'mstreg -d 03:00.0 --show_regs' });
    const names = list.stdout.split('\n').slice(2).join(' ').trim().split(/\s+/);
    const database = readFileSync(
      `${VENDOR_DATA}/prm_dbs/${kind}/ext/register_access_table.adb`,
      'utf8',
    );
    let script = '';
    for (let at = 0; at < names.length; at += REGISTERS_PER_DATABASE) {
      const some = names.slice(at, at + REGISTERS_PER_DATABASE);
      const file = scratchFile('some.adb', listingOnly(database, some));
      script += `for name in ${some.join(' ')}; do mstreg -d 03:00.0 -a ${file} --show_reg $name; echo '##'; done\n`;
    }
    const theirs = inLab([card], { script }).script.stdout.split('##\n');
    const differing = [];
    for (const [index, name] of names.entries()) {
      await session.catalog.command('mlxreg').run(['-d', card, '--show_reg', name], {
        open: () => session.open(card),
        emit: (_, ours) => `${ours}\n` === theirs[index] || differing.push(name),
      });
    }
    t.strictSame(differing, [], card);
    registers += names.length;
  }
  t.equal(registers, 691);
});
