// A slip in a name gets the nearest right name, first in the hint.
import t from 'tap';
import { partNamed } from '../../transports/core/flash-parts.ts';
import { hopsTo } from '../../plugins/i2c/board.ts';
import { runCommand } from '../support/command.js';
import { collect, openSim } from '../support/lab.js';
import { scratchFile } from '../support/paths.js';
import { mftsh } from '../support/run.js';

async function suggestion(work) {
  try {
    await work();
    return 'no error';
  } catch ({ hint }) {
    return /^Did you mean (\S+)\?/.exec(hint)?.[1] ?? null;
  }
}

t.test('in calls', async (t) => {
  const { dev, session } = openSim(t, 'sim:cx5', { allow: ['write'] });
  const sample = (options) => collect(dev.hwtrace.stream({ count: 1, ...options }));
  const config = (text) => sample({ config: scratchFile('a.toml', text) });
  const route = (name, text) => hopsTo(name, scratchFile('board.toml', text));
  const [{ name: segment }] = await dev.dump.menu();
  for (const [work, nearest] of [
    [() => dev.reg.get('MTPM'), 'MTMP'],
    [() => dev.reg.get('MTMP', { sensor_indx: 0 }), 'sensor_index'],
    [() => dev.reg.get('MTMP', { temperature: 0 }), null],
    [() => dev.cr.watch(0, { peroid: 1 }), 'period'],
    [() => dev.cr.read(0, { space: 'icdm' }), 'icmd'],
    [() => dev.cr.batch([0, { write: 0, vaule: 1 }]), 'value'],
    [() => dev.i2c.route([{ address: 0x70, mux: 'pac9548', channel: 1 }]), 'pca9548'],
    [() => dev.allow('write,flsh'), 'flash'],
    [() => dev.trace.mask(['ICDM']), 'ICMD'],
    [() => dev.trace.mask(1, 'warnig'), 'warning'],
    [() => dev.dump.resource(segment.slice(1)), segment],
    [() => sample({ sources: ['temprature'] }), 'temperature'],
    [() => sample({ sources: ['MTMP.temperatur'] }), 'temperature'],
    [() => config('peroid = 1'), 'period'],
    [() => config('preset = "prots"'), 'ports'],
    [() => config('[sources.a]\nraed = "0x1000"'), 'read'],
    [() => route('fna', '[components]\nfan = []'), 'fan'],
    [() => route('fan', '[component]\nfan = []'), 'components'],
    [
      () => route('a', '[components]\na = [{ address = 112, mux = "pca9548", chanel = 1 }]'),
      'channel',
    ],
    [() => partNamed('W25QxxVB', 1 << 22), 'W25QxxBV'],
    [() => session.open('smi:cx5'), 'sim:cx5'],
    [() => session.open('sim:spectrun2'), 'spectrum2'],
    [() => session.open('sim:cx5-recovry'), 'cx5-recovery'],
    [() => session.open('sim:cx5,fualt=restless'), 'fault'],
    [() => session.open('sim:cx5,fault'), null],
    [() => session.open('sim:cx5,fault=slow-falg'), 'slow-flag'],
  ])
    t.equal(await suggestion(work), nearest, String(work));
});

t.test('in commands', async (t) => {
  const { session } = openSim(t, 'sim:cx5');
  const paths = scratchFile('paths', '# chip.ids\nchip.id 0xf0014 16\n');
  for (const [line, nearest] of [
    ['flint --devcie=cx5 q', '--device'],
    ['flint -nosf b', '-nofs'],
    ['flint --jsno q', '--json'],
    ['flint --nothing-like-it q', null],
    ['flint qeury', 'query'],
    ['mst stauts', 'status'],
    ['mst server strat', 'start'],
    ['mst ib dell', 'del'],
    ['mlxi2c scna', 'scan'],
    ['mlxdump snapshto', 'snapshot'],
    ['mlxdump snapshot -m nromal', 'normal'],
    [`mcra -a ${paths} cx5 chip.idd`, 'chip.id'],
  ])
    t.equal(await suggestion(() => runCommand(session, line, 'sim:cx5')), nearest, line);
});

t.test("in the words after flint's verb", async (t) => {
  const hintOf = (...words) =>
    JSON.parse(mftsh(['flint', '-d', 'sim:cx5', '--json', ...words]).stderr).error.hint;
  t.equal(hintOf('q', 'ful'), 'Did you mean full? See "flint -h".');
  t.equal(hintOf('hw', 'qury'), 'Did you mean query? See "flint -h".');
});
