import { chmodSync, writeFileSync } from 'node:fs';
import t from 'tap';
import { runIb } from '../../plugins/mst/ib.ts';
import { statePath } from '../../transports/core/user-folders.ts';
import { addedDevices } from '../../transports/file/added-devices.ts';
import { scratchFile } from '../support/paths.js';
import { savedAs } from '../support/saved-as.js';

const TOPOLOGY = `#
# Initiated from node 0002c90000000010 port 0002c90000000012

vendid=0x2c9
devid=0xbd36
switchguid=0x2c90000000001(2c90000000001)
Switch	36 "S-0002c90000000001"		# "Infiniscale-IV Mellanox Technologies" base port 0 lid 3 lmc 0
[1]	"H-0002c90000000010"[2](2c90000000012) 		# "sw005 HCA-1" lid 1 4xQDR
[7][ext 3]	"S-0002c90000000002"[9][ext 1]		# "other" lid 17 4xQDR

vendid=0x1175
devid=0x7320
Switch	36 "S-0002c90000000002"		# "other" enhanced port 0 lid 17 lmc 0
[9]	"S-0002c90000000001"[7]		# "Infiniscale-IV Mellanox Technologies" lid 3 4xQDR
[4]	"H-0002c90000000020"[1](2c90000000021) 		# "odd" lid 12 4xQDR
[5]	"H-0002c90000000030"[1](2c90000000031) 		# "new" lid 0 4xQDR

vendid=0x2c9
devid=0x634a
Ca	2 "H-0002c90000000010"		# "sw005 HCA-1"
[2](2c90000000012) 	"S-0002c90000000001"[1]		# lid 1 lmc 0 "Infiniscale-IV" lid 3 4xQDR

vendid=0x2c9
devid=0x1017
Ca	1 "H-0002c90000000020"		# "a,b/$(c) "lid 9""
[1](2c90000000021) 	"S-0002c90000000002"[4]		# lid 12 lmc 0 "other" lid 17 4xQDR

vendid=0x2c9
devid=0x1003
Ca	1 "H-0002c90000000030"		# "new"
[1](2c90000000031) 	"S-0002c90000000002"[5]		# lid 0 lmc 0 "other" lid 17 4xQDR
`;
const NAMES = [
  '/dev/mst/CA_MT25418_sw005_HCA-1_lid-0x0001',
  '/dev/mst/CA_MT4119_a_b___c___lid_9__lid-0x000c',
  '/dev/mst/SW_MT48438_lid-0x0003',
];

async function ib(...args) {
  const said = [];
  const say = (text) => said.push(text);
  await runIb(args, { emit: (_, text) => say(text), heading: say, warn: say });
  return said;
}
const add = (text, ...args) => ib('add', '--topo-file', scratchFile('topology', text), ...args);
const names = () => addedDevices('inband').map(({ name }) => name);
t.afterEach(() => ib('del'));

t.test("a saved topology gives the manual's names", async (t) => {
  t.strictSame(await add(TOPOLOGY), [
    'left out 1 of 4 nodes, which have no LID; --use-ibdr needs none',
    '-I- Added 3 in-band devices',
  ]);
  t.strictSame(names(), NAMES);
  t.equal(addedDevices('inband')[2].chip, 'InfiniScale IV');
  for (const [form, bytes] of Object.entries(savedAs(TOPOLOGY))) {
    await add(bytes);
    t.strictSame(names(), NAMES, form);
  }
});

t.test('each subnet is replaced by itself, and del forgets them all', async (t) => {
  await add(TOPOLOGY, '--add-non-mlnx');
  t.ok(names().includes('/dev/mst/SW_MT29472_lid-0x0011'));
  await add(TOPOLOGY, 'mlx4_1', '2');
  await add(TOPOLOGY);
  t.strictSame(names(), [...NAMES.map((name) => `${name},mlx4_1,2`), ...NAMES]);
  t.strictSame(await ib('del'), ['-I- Removed 6 in-band devices']);
  t.strictSame(names(), []);
  writeFileSync(statePath('inband-devices.json'), '{');
  t.match(await ib('del'), [/cannot read/, /Removed 0/]);
  t.strictSame(names(), []);
});

t.test('directed routes', async (t) => {
  await add(TOPOLOGY, '--use-ibdr');
  t.strictSame(
    names().map((name) => name.replace(/.*_/, '')),
    ['ibdr-0', 'ibdr-0.2.7.5', 'ibdr-0.2.7.4', 'ibdr-0.2'],
  );
});

t.test('bad input is named, and changes nothing', async (t) => {
  await add(TOPOLOGY);
  for (const [attempt, message] of [
    [() => add(''), /describes no node/],
    [() => add(TOPOLOGY.slice(0, TOPOLOGY.indexOf(' lmc'))), /line 7: it has no "lid N lmc N"/],
    [() => add(TOPOLOGY.replace('devid=0xbd36', '')), /line 7: the node has no devid line/],
    [() => add(TOPOLOGY.replace('lid 3 lmc', 'lid 70000 lmc')), /70000 is not a LID/],
    [() => add('x'.repeat(2000)), /longer than 1024/],
    [() => add(TOPOLOGY.replace('Initiated', ''), '--use-ibdr'), /where the discovery started/],
    [() => add(TOPOLOGY, 'mlx4_1', 'two'), /not a port number/],
    [() => add(TOPOLOGY, 'mlx4_1', '2', '3'), /Extra argument/],
    [() => ib('add', '--discover-tool', 'ibdiagnet'), /ibdiagnet is not supported/],
    [() => ib('add'), /needs libibumad/],
    [() => ib('list'), /Unknown command: ib list/],
  ]) {
    await t.rejects(attempt, { message });
  }
  t.strictSame(names(), NAMES);
});

t.test('a discovery that fails says why', async (t) => {
  const { discover } = await import('../../plugins/mst/ib-discover.ts');
  const failing = scratchFile('ibnetdiscover', '#!/bin/sh\necho "discover failed" >&2; exit 1\n');
  chmodSync(failing, 0o755);
  await t.rejects(discover(failing, []), { code: 'io', message: /failed: discover failed$/ });
  await t.rejects(discover(`${failing}-absent`, []), { code: 'missing-dependency' });
});
