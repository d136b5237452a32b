// The vendor's tools and mftsh on one ibsim fabric, where simulated cards answer.
import t from 'tap';
import { INTACT_BYTES, fabric, onFabric } from '../support/fabric.js';
import { mstflint, needs } from '../support/needs.js';
import { checkRigClean } from '../support/rig.js';
import { jsonLines, mftsh } from '../support/run.js';

const NAMES = ['lid-3', 'lid-0x4', 'lid-5', 'iblid-3', 'ibdr-0.1.2', 'SW_MT0_lid-6,ibsim0,1'];
const evaluate = (code) => `mftsh --json --allow write -e "${code}"`;
const lines = (text) => text.trim().split('\n');

t.test('one subnet', needs(fabric, mstflint), async (t) => {
  const results = onFabric(['sim:cx5', 'sim:cx3pro', 'sim:connectib', 'sim:switchib'], {
    theirIds: `for name in ${NAMES.join(' ')}; do mstmcra $name 0xf0014; done`,
    theirWrites: `n=0; for name in ${NAMES.join(' ')}; do
      mstmcra $name $((0x2000 + 4 * n)) $((n + 1)); mstmcra $name $((0x900000 + 4 * n)) $((n + 17))
      n=$((n + 1)); done`,
    ours: evaluate(`'${NAMES.join(' ')}'.split(' ').map((name, n) => {
      const { cr, info } = open(name); cr.write(0x3000 + 4 * n, n + 33);
      return [info.access, ...[0xf0014, 0x2000 + 4 * n, 0x900000 + 4 * n].map((a) => cr.read(a))] })`),
    theirReads: `n=0; for name in ${NAMES.join(' ')}; do mstmcra $name $((0x3000 + 4 * n)); n=$((n + 1)); done`,
    records: `${evaluate("open('lid-3').cr.writeBlock(0xa00000, [7, 8])")}
      vendstat -R 0xa00000,0xffffffff -R 0xa00004,0xffffffff 3`,
    version: 'vendstat -N 3',
    theirDump: 'mstregdump lid-4',
    ourDump: 'mftsh mstdump lid-4',
    queries: 'mstflint -d lid-4 q && mstflint -d lid-5 q',
    registers: evaluate(`await Promise.all(['lid-3', 'ibdr-0.1.2', 'lid-5'].map(async (name) => {
      const { temp, port, flash } = open(name);
      return [temp.read(), port.counters(1).rxErrors, await flash.read(0, 4)] }))`),
    theirReset: 'mstflint -d lid-6 swreset',
    add: 'mftsh mst ib add',
    doctor:
      'for name in $(mftsh -e "devices.forEach((each) => print(each.name))"); do mftsh --json doctor $name; done',
    saved: 'ibnetdiscover >saved && mftsh --json mst ib add ibsim0 1 --topo-file saved --use-ibdr',
    directed: 'mstmcra /dev/mst/SW_MT52000_ibdr-0.1.5,ibsim0,1 0xf0014',
    dead: 'mftsh mcra lid-9 0',
  });
  checkRigClean(t, results);
  for (const [name, { status, stderr }] of Object.entries(results)) {
    if (name !== 'dead') t.strictSame({ status, stderr }, { status: 0, stderr: '' }, name);
  }

  const ids = [0x20d, 0x1f7, 0x1ff, 0x20d, 0x20d, 0x247];
  const paths = ['mad-class-a', 'mad-class-9', 'smp', 'smp', 'directed-smp', 'mad-class-a'];
  t.strictSame(lines(results.theirIds.stdout).map(Number), ids);
  t.strictSame(
    jsonLines(results.ours.stdout)[0],
    ids.map((id, n) => [paths[n], id, n + 1, n + 17]),
  );
  t.strictSame(lines(results.theirReads.stdout).map(Number), [33, 34, 35, 36, 37, 38]);
  t.match(results.records.stdout, /0xa00000: 0x7\n.*0xa00004: 0x8\n/);
  t.match(results.version.stdout, /fw_version: +16\.35\.2000.*SIM_0000000525/s);

  const dump = lines(results.ourDump.stdout);
  t.equal(dump.join('\n'), mftsh(['mstdump', 'sim:cx3pro']).stdout.trim(), 'as over PCI');
  // mstregdump reads 56 dwords a MAD, and ibsim spoils the last of them.
  const theirs = lines(results.theirDump.stdout);
  const isSpoilt = (index) => {
    const back = (INTACT_BYTES - 32) / 4;
    return parseInt(theirs[index]) - parseInt(theirs[index - back]) === back * 4;
  };
  t.equal(theirs.length, dump.length);
  t.strictSame(
    theirs.filter((line, index) => line !== dump[index] && !isSpoilt(index)),
    [],
  );
  t.ok(theirs.filter((line, index) => line === dump[index]).length > dump.length * 0.85);
  t.ok(results.ourDump.mads < results.theirDump.mads * 0.6, 'in fewer MADs');

  t.match(results.queries.stdout, /FS2.*2\.42\.5000.*SIM_0000000503.*FS3.*SIM_0000000511/s);
  t.strictSame(jsonLines(results.registers.stdout)[0], Array(3).fill([47, 0, '4d544657']));
  t.strictSame(results.theirReset.cards[3].resets, [15]);

  t.strictSame(lines(results.add.stdout), [
    '-I- Discovering the fabric - Running: ibnetdiscover -C ibsim0 -P 1',
    '-I- Added 4 in-band devices',
  ]);
  t.strictSame(
    jsonLines(results.doctor.stdout)
      .flat()
      .filter(({ path }) => path === 'firmware')
      .map(({ subject, detail }) => `${subject} ${detail}`),
    [
      '/dev/mst/CA_MT4103_card1_HCA-1_lid-0x0004 runs 2.42.5000',
      '/dev/mst/CA_MT4113_card2_HCA-1_lid-0x0005 runs 1.1.1',
      '/dev/mst/CA_MT4119_card0_HCA-1_lid-0x0003 runs 16.35.2000',
      '/dev/mst/SW_MT52000_lid-0x0006 runs 1.1.1',
    ],
  );
  t.match(results.saved.stdout, '"/dev/mst/SW_MT52000_ibdr-0.1.5,ibsim0,1"');
  t.equal(Number(results.directed.stdout), 0x247);
  t.match(results.dead, { status: 1, stderr: /nothing answers at lid-9/ });
});

t.test('two subnets, keys, and a managed switch', needs(fabric, mstflint), async (t) => {
  const keyed = { name: 'sim:is4', subnet: 2, traits: { vsKey: '0x1234' } };
  const managed = { name: 'sim:switchib', traits: { managed: true } };
  const results = onFabric([managed, keyed], {
    first: 'mftsh mcra lid-3 0xf0014',
    keyless: 'SIM_HOST=host2 MTCR_IB_TIMEOUT=20 mftsh mcra lid-3 0xf0014',
    second: `export SIM_HOST=host2 MTCR_IB_VKEY=0x1234
      mftsh mst ib add >/dev/null && mftsh mcra SW_MT48436_lid-0x0003 0xf0014`,
    theirReset: 'mstflint -d lid-3 swreset',
  });
  checkRigClean(t, results);
  t.strictSame([results.first.stdout, results.second.stdout].map(Number), [0x247, 0xa001b3]);
  t.match(results.keyless, { status: 1, stderr: /ignores a wrong key/ });
  t.match(results.theirReset, { status: 1, cards: [{ resets: { length: 0 } }] });
});
