import t from 'tap';
import { filler } from '../../transports/sim/card/cr-memory.ts';
import { mstflint, needs, rig } from '../support/needs.js';
import { checkRigClean, inLab } from '../support/rig.js';

const rowsOf = (text) =>
  text
    .trim()
    .split('\n')
    .map((line) => line.split(' ').map(Number));

function checkSameDump(t, { ours, theirs }, leastRows) {
  const rows = rowsOf(theirs.stdout);
  t.ok(rows.length >= leastRows, `${rows.length} rows`);
  t.ok(new Set(rows.map(([, value]) => value)).size > rows.length * 0.99, 'the values differ');
  t.ok(ours.stdout === theirs.stdout, 'byte-identical');
  t.strictSame([ours.status, ours.stderr], [0, '']);
}

const BOTH = { theirs: 'mstregdump 03:00.0', ours: 'mftsh mstdump 03:00.0' };

t.test('ConnectX-5 over VSEC', needs(rig, mstflint), async (t) => {
  const seen = inLab(['sim:cx5'], BOTH);
  checkSameDump(t, seen, 53_000);
  t.ok(seen.ours.configCalls <= 0.6 * seen.theirs.configCalls, `${seen.ours.configCalls} calls`);
  checkRigClean(t, seen);
});

t.test('ConnectX-3 over the old gateway', needs(rig, mstflint), async (t) => {
  const seen = inLab(['sim:cx3'], BOTH);
  checkSameDump(t, seen, 35_000);
  t.ok(seen.ours.configCalls > 70_000, 'it went through config space');
  checkRigClean(t, seen);
});

t.test('ConnectX-3 over the BAR', needs(rig, mstflint), async (t) => {
  const seen = inLab(['sim:cx3,bar=on'], {
    ...BOTH,
    theirsFull: 'mstregdump -full 03:00.0',
    oursFull: 'mftsh mstdump -full /dev/mst/mt4099_pci_cr0',
    store: `mftsh mcra 03:00.0 0x1000 0x11223344 && mstmcra 03:00.0 0x1000 &&
      od -An -tx1 -j4096 -N4 /sys/bus/pci/devices/0000:03:00.0/resource0`,
  });
  checkSameDump(t, seen, 35_000);
  checkSameDump(t, { ours: seen.oursFull, theirs: seen.theirsFull }, 35_000);
  t.ok(seen.ours.configCalls < 20 && seen.theirs.configCalls < 100, 'both went through the BAR');
  t.equal(seen.store.stdout, '0x11223344\n 11 22 33 44\n', 'the BAR is big-endian');
  checkRigClean(t, seen);
});

t.test('--cause stops where the vendor stops', needs(rig, mstflint), async (t) => {
  const seen = inLab(['sim:cx5'], {
    theirs: 'mstregdump 03:00.0 --cause=0xf0014.0',
    ours: 'mftsh mstdump 03:00.0 --cause=0xf0014.0',
  });
  const [said] = /Cause bit set by read from address 0x\w+/.exec(seen.theirs.stdout);
  t.match(seen.ours.stderr, said);
  t.equal(seen.ours.status, seen.theirs.status);
});

// It opens the card first, because mstflint probes the old gateway at open without its lock. On a
// busy machine it may give up waiting for that lock, which is an error and never a wrong value.
const VENDOR_LOOP = `
import glob, os, sys, time
sys.path += glob.glob("/usr/lib/*/mstflint/python_tools")
import mtcr
card = mtcr.MstDevice("03:00.0")
open("opened", "w").close()
while not os.path.exists("ended"):
    time.sleep(0.02)
    if not os.path.exists("dump") or os.path.getsize("dump") == 0: continue
    try: print(card.read4(0x2000))
    except mtcr.MtcrException: pass`;

for (const [model, id] of Object.entries({ cx5: 0x20d, cx3: 0x1f5 })) {
  t.test(`a dump shares a ${model} with the vendor's library`, needs(rig, mstflint), async (t) => {
    const seen = inLab([`sim:${model}`], {
      both: `(until [ -e opened ]; do sleep 0.02; done; mftsh mstdump 03:00.0 >dump; echo $? >ended) &
        python3 -c '${VENDOR_LOOP}'; touch opened; wait`,
      shared: 'cat dump; exit $(cat ended)',
      alone: 'mftsh mstdump 03:00.0',
    });
    const reads = seen.both.stdout.trim().split('\n').map(Number);
    t.ok(reads.length >= 3, `${reads.length} reads got through`);
    t.strictSame([...new Set(reads)], [filler(0x2000, id)]);
    t.equal(seen.shared.status, 0);
    t.ok(seen.shared.stdout === seen.alone.stdout && seen.alone.stdout !== '', 'the same dump');
    checkRigClean(t, seen);
  });
}
