// Every register layout that we write down, against the vendor's register database.
import t from 'tap';
import * as registers from '../../../transports/core/registers.ts';
import { mstflint, needs, rig } from '../../support/needs.js';
import { inLab } from '../../support/rig.js';

/** Added to the database after mstflint 4.21. */
const TOO_NEW = ['MTIM'];
const layouts = Object.values(registers).filter(
  (each) => each.fields && !TOO_NEW.includes(each.name),
);

t.test('field places and register ids', needs(rig, mstflint), async (t) => {
  const seen = inLab(['sim:cx5', 'sim:spectrum2'], {
    ...Object.fromEntries(
      layouts.map(({ name }) => [
        name,
        `mstreg -d 03:00.0 --show_reg ${name} || mstreg -d 04:00.0 --show_reg ${name}`,
      ]),
    ),
    database: 'cat /usr/share/mstflint/prm_dbs/*/ext/register_access_table.adb',
  });
  for (const { name, id, fields } of layouts) {
    const rows = seen[name].stdout.matchAll(/^(\S+) +\| (0x\w+) +\| (\d+) +\| (\d+)/gm);
    const theirs = [...rows].map(([, field, ...place]) => `${field} ${place.map(Number)}`);
    const ours = Object.entries(fields).map(([field, place]) => `${field} ${place}`);
    t.strictSame(
      ours.filter((each) => !theirs.includes(each)),
      [],
      name,
    );
    t.ok(seen.database.stdout.includes(`${name}=0x${id.toString(16)}`), `the id of ${name}`);
  }
});
