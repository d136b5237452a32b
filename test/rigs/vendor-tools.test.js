// The simulator is faithful if the vendor's own programs get the right values from it.
import t from 'tap';
import { filler } from '../../transports/sim/card/cr-memory.ts';
import { mstflint, needs, program, rig } from '../support/needs.js';
import { checkRigClean, inLab } from '../support/rig.js';

const fieldsOf = ({ stdout }) =>
  Object.fromEntries([...stdout.matchAll(/^(\S+) +\| (0x\w+)/gm)].map(([, k, v]) => [k, +v]));

t.test('mstmcra, and mcra beside it', needs(rig, mstflint), async (t) => {
  const seen = inLab([], {
    ids: 'for bus in 03 04 05 06 07; do mstmcra $bus:00.0 0xf0014; done',
    plain: 'mstmcra mlx5_0 0x1000',
    theyWrite: 'mstmcra 03:00.0 0x1000 0xcafe0000 && mftsh mcra 03:00.0 0x1000',
    weWrite: 'mftsh mcra 04:00.0 0x1000 0xf00d; mftsh mcra 04:00.0 0x1000.16:4 0xa',
    theyRead: 'mstmcra 04:00.0 0x1000',
    theirs: 'for at in 0x2000.4:9 0x2000.31 0x2000.0:7 0x2000,14; do mstmcra 03:00.0 $at; done',
    ours: 'for at in 0x2000.4:9 0x2000.31 0x2000.0:7 0x2000,14; do mftsh mcra 03:00.0 $at; done',
  });
  t.strictSame(seen.ids.stdout.trim().split('\n').map(Number), [0x20d, 0x1f7, 0x24e, 0x218, 0x20d]);
  t.equal(Number(seen.plain.stdout), filler(0x1000, 0x20d));
  t.equal(seen.theyWrite.stdout, '0xcafe0000\n');
  t.equal(seen.theyRead.stdout, '0x000af00d\n');
  t.equal(seen.theirs.stdout.trim().split('\n').length, 7);
  t.equal(seen.ours.stdout, seen.theirs.stdout);
  checkRigClean(t, seen);
});

t.test('the write-only variant of the old gateway', needs(rig, mstflint), async (t) => {
  const seen = inLab(['sim:cx3,gateway=write-only'], {
    ours: 'mstmcra 03:00.0 0x1000 0x1234 && mftsh mcra 03:00.0 0x1000',
    theirs: 'mftsh mcra 03:00.0 0x1004 0x5678 && mstmcra 03:00.0 0x1004',
  });
  t.equal(seen.ours.stdout + seen.theirs.stdout, '0x00001234\n0x00005678\n');
  checkRigClean(t, seen);
});

t.test('a VSEC with no spaces is left for the old gateway', needs(rig, mstflint), async (t) => {
  const cards = ['cx3pro', 'connectib', 'cx5-recovery'];
  const steps = cards.map((card, index) => [
    card,
    `bus=0${3 + index}:00.0; mstmcra $bus 0x1000 0x1234 && mftsh mcra $bus 0x1000 &&
      mftsh --conservative mcra $bus 0x1000 && mftsh -d $bus --json -e dev.info.access`,
  ]);
  const seen = inLab(
    cards.map((card) => `sim:${card},gateway=idle-vsec`),
    Object.fromEntries(steps),
  );
  for (const card of cards)
    t.equal(seen[card].stdout, '0x00001234\n0x00001234\n"old-gateway"\n', card);
  checkRigClean(t, seen);
});

t.test('mstreg, and mget_temp beside it', needs(rig, mstflint), async (t) => {
  const mtmp = '--reg_name MTMP --get --indexes sensor_index=0,slot_index=0';
  const seen = inLab(['sim:cx5,temp=61.5', 'sim:spectrum2', 'sim:cx5,gateway=old,temp=33'], {
    adapter: `mstreg -d 03:00.0 ${mtmp}`,
    switch: `mstreg -d 04:00.0 ${mtmp}`,
    mgir: 'mstreg -d 03:00.0 --reg_name MGIR --get',
    ours: 'for bus in 03 04 05; do mftsh mget_temp -d $bus:00.0; done',
  });
  t.has(fieldsOf(seen.adapter), { temperature: 61.5 * 8, temperature_threshold_hi: 105 * 8 });
  t.equal(fieldsOf(seen.switch).temperature, 54 * 8);
  t.has(fieldsOf(seen.mgir), {
    device_id: 0x1017,
    hw_dev_id: 0x20d,
    extended_major: 16,
    extended_minor: 35,
    extended_sub_minor: 2000,
  });
  t.equal(seen.ours.stdout, '61\n54\n33\n');
  checkRigClean(t, seen);
});

t.test('mstvpd and lspci', needs(rig, mstflint, program('lspci', 'pciutils')), async (t) => {
  const seen = inLab([], {
    vpd: 'mstvpd 04:00.0',
    list: 'lspci -n',
    cx5: 'lspci -vvv -s 03:00.0',
    edited: 'mftsh mlxburn -d 04:00.0 -vpd_set_keyword V1=one >&2 && lspci -vvv -s 04:00.0',
  });
  t.match(seen.vpd.stdout, /ID: +Simulated ConnectX-3 Pro\nPN: +SIM-CX3PRO\n.*\nSN: +SIM000000004/);
  t.strictSame(
    seen.list.stdout.match(/15b3:\w+/g),
    ['1017', '1007', 'cf6c', '1021', '020d'].map((id) => `15b3:${id}`),
  );
  t.match(seen.cx5.stdout, /Part number: SIM-CX5/);
  t.match(seen.cx5.stdout, /checksum good/);
  t.match(seen.edited.stdout, /Vendor specific: one\n(\s+\[RW\].*\n){16}\s+End\n/);
  t.match(seen.cx5.stdout, /\[c0\] Vendor Specific Information/);
  checkRigClean(t, seen);
});

t.test('mstflint queries and verifies each default image', needs(rig, mstflint), async (t) => {
  const seen = inLab(['sim:cx3pro', 'sim:cx4', 'sim:cx5', 'sim:cx7', 'sim:cx5-recovery'], {
    fs2: 'mstflint -d 03:00.0 q && mstflint -d 03:00.0 v',
    fs3: 'mstflint -d 04:00.0 q && mstflint -d 04:00.0 v',
    fs4: 'mstflint -d 05:00.0 q && mstflint -d 05:00.0 v',
    cx7: 'mstflint -d 06:00.0 q',
    blank: 'mstflint -d 07:00.0 q',
  });
  t.match(seen.fs2.stdout, /FS2\nFW Version: +2.42.5000\nFW Release.*PSID: +SIM_0000000503/s);
  t.match(seen.fs3.stdout, /FS3\n.*Base GUID: +0200c90300000400.*PSID: +SIM_0000000521/s);
  t.match(seen.fs4.stdout, /FS4\nFW Version: +16.35.2000.*Base MAC: +0200c9000500/s);
  for (const format of ['fs2', 'fs3', 'fs4']) t.match(seen[format].stdout, /Image is bootable/);
  t.match(seen.cx7.stdout, /FW Version: +28.39.1002/);
  t.match(seen.blank.stdout + seen.blank.stderr, /No valid FS4 image/);
  checkRigClean(t, seen);
});

t.test('mcra -c frees a semaphore for the vendor too', needs(rig, mstflint), async (t) => {
  const seen = inLab(['sim:cx5,fault=stuck-semaphore'], {
    stuck: 'mftsh mcra 03:00.0 0xf0014',
    cleared: 'mftsh mcra -c 03:00.0 && mstmcra 03:00.0 0xf0014',
  });
  t.has(seen.stuck, { status: 1, stdout: '' });
  t.match(seen.stuck.stderr, /VSEC semaphore .* is held.*mcra -c 0000:03:00.0/);
  t.equal(seen.cleared.stdout, '-I- PCI Semaphore cleared successfully.\n0x0000020d\n');
  checkRigClean(t, seen);
});
