// A script holds only copies of results. Each must be shown as its original is.
import t from 'tap';
import { showValues } from '../../plugins/mlxreg/view.ts';
import { viewKit } from '../../shell/render/kit.ts';
import { registerDatabase } from '../fuzz/register-database.js';
import { openSim } from '../support/lab.js';
import { mstflint, needs } from '../support/needs.js';
import { scratchFile } from '../support/paths.js';

const rowsOf = (values, firstArgument) =>
  showValues(values, { ...viewKit(), firstArgument, table: (_header, rows) => rows });

t.test('whichever group was read since', needs(mstflint), async (t) => {
  const { reg } = openSim(t, 'sim:cx5').dev;
  const results = [0, 0x12, 1].map((grp) => reg.get('PPCNT', { local_port: 1, grp }));
  for (const asked of ['ppcnt', 0x5008, '0x5008']) {
    for (const result of results) t.strictSame(rowsOf({ ...result }, asked), rowsOf(result));
  }
  t.strictSame(
    rowsOf({ ...results[0] }, 'PPCNT').filter(([, bits]) => bits === ''),
    [],
  );
});

t.test('a copy that fits two databases shows only what they agree on', async (t) => {
  const { reg } = openSim(t, 'sim:cx5').dev;
  const read = (name, size) => {
    const heat = [`name="${name}" access="RO" enum="warm=376" offset="0x4.0" size="0x0.${size}"`];
    return {
      ...reg.get('HEAT', {}, { database: scratchFile('a.adb', registerDatabase({ heat })) }),
    };
  };
  const first = read('now', 16);
  read('other', 12);
  t.strictSame(rowsOf(first, 'HEAT'), [['now', '0x04[15:0]', '0x178', '376', 'warm']]);
  read('now', 12);
  t.strictSame(rowsOf(first, 'HEAT'), [['now', '', '0x178', '376', 'warm']]);
});
