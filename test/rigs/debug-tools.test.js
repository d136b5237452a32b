// Tracing, registers by name, resource dumps and injection, beside the vendor's tools.
import t from 'tap';
import { mstflint, needs, program, rig } from '../support/needs.js';
import { checkRigClean, inLab } from '../support/rig.js';
import { jsonLines } from '../support/run.js';

const vendor = needs(rig, mstflint, program('python3', 'python3'));

t.test('mlxreg prints what mstreg prints', vendor, async (t) => {
  const MTMP = '-d 03:00.0 --reg_name MTMP --indexes sensor_index=64,slot_index=0';
  const lines = {
    get: `${MTMP} --get`,
    ofSwitch: '-d 04:00.0 --reg_name MTCAP -i slot_index=0 -g',
    raw: '-d 03:00.0 --reg_id 0x900a --reg_len 0x20 -i 0x0.0:12=64 --get',
    set: `${MTMP} --set temperature_threshold_hi=0x200 --yes`,
    asked: `${MTMP} --set temperature_threshold_hi=0x208 <<<y`,
  };
  const both = Object.entries(lines).flatMap(([name, line]) => [
    [`${name}_ours`, `mftsh mlxreg ${line}`],
    [`${name}_theirs`, `mstreg ${line}`],
  ]);
  const results = inLab(['sim:cx5', 'sim:spectrum2'], {
    ...Object.fromEntries(both),
    declined: `mftsh mlxreg ${MTMP} --set temperature_threshold_hi=1 <<<n`,
    changed: `mftsh mlxreg ${MTMP} --set temperature_threshold_lo=0x111 --yes && mstreg ${MTMP} --get`,
    list: 'diff <(mstreg -d 03:00.0 --show_regs) <(mftsh mlxreg -d 03:00.0 --show_regs) | grep "^[<>]" | tr -d " \n"',
  });
  for (const name of Object.keys(lines))
    t.has(results[`${name}_ours`], { status: 0, stdout: results[`${name}_theirs`].stdout }, name);
  t.equal(results.declined.status, 1);
  t.match(results.changed.stdout, /threshold_hi +\| 0x00000208.*threshold_lo +\| 0x00000111/s);
  t.match(results.list.stdout, /^(>\w+)+$/, 'ours lacks none, and adds those built in');
  t.ok(
    results.get_ours.configCalls * 3 <= results.get_theirs.configCalls,
    `${results.get_ours.configCalls} calls`,
  );
  checkRigClean(t, results);
});

t.test('mstreg sees exactly the packets that pckt_drop spoilt', vendor, async (t) => {
  const indexes =
    'grp=0x20,local_port=2,lp_msb=0,pnat=0,swid=0,prio_tc=0,grp_profile=0,port_type=0';
  const results = inLab(['sim:cx5'], {
    drop: 'mftsh pckt_drop -d 03:00.0 -p 1 --count 5 --wait 30',
    theirs: `mstreg -d 03:00.0 --reg_name PPCNT --get --indexes ${indexes} | grep '^port_rcv_errors '`,
    ours: "mftsh -e 'dev.port.counters(2).rxErrors'",
  });
  t.equal(results.drop.stdout, 'Port 1: 5 packet(s) spoilt\n');
  t.match(results.theirs.stdout, /\| 0x00000005\n$/);
  t.equal(results.ours.stdout, '5\n');
  checkRigClean(t, results);
});

t.test('mstresourcedump reads the same menu and payload', vendor, async (t) => {
  const results = inLab(['sim:cx5'], {
    theirMenu: 'mstresourcedump query -d 03:00.0',
    theirs: 'mstresourcedump dump -d 03:00.0 --segment SIM_QP --index1 7 --depth 1',
    ourMenu: 'mftsh mlxdump -d 03:00.0 resource --json',
    ours: 'mftsh mlxdump -d 03:00.0 resource SIM_QP --index1 7 --json',
  });
  const [menu, segments] = [results.ourMenu, results.ours].map(({ stdout }) => JSON.parse(stdout));
  t.strictSame([menu.length, segments.length], [6, 2]);
  for (const { type, name } of menu)
    t.match(results.theirMenu.stdout, `0x${type.toString(16)} (${name})`);
  const theirDwords = results.theirs.stdout
    .match(/0x[\da-f]{8}/gi)
    .join('')
    .replaceAll('0x', '')
    .toLowerCase();
  for (const { name, data } of segments) t.ok(theirDwords.includes(data), name);
  checkRigClean(t, results);
});

t.test(
  'mstfwtrace sets the mask that we read, and prints the events that we do',
  vendor,
  async (t) => {
    const results = inLab(['sim:cx5'], {
      trace: `echo 1 >/sys/kernel/tracing/events/mlx5/mlx5_fw/enable
      mftsh itrace -d 03:00.0 -w --dump >ours & ours=$!
      until [ -s ours ]; do sleep 0.05; done
      mstfwtrace -d 03:00.0 -i all --tracer_mode MEM -m ICMD+PWR -l 0 >theirs & theirs=$!
      for n in $(seq 300); do grep -q 'budget' theirs && grep -q 'budget' ours && break; sleep 0.1; done
      kill -TERM $ours; kill -KILL $theirs; wait`,
      theirs: 'mftsh itrace --from theirs --json',
      ours: 'mftsh itrace --from ours --json',
      after: "mftsh --json -e 'dev.trace.mask().classes'; ls /sys/kernel/tracing/instances",
    });
    const [theirs, ours] = [results.theirs, results.ours].map(({ stdout }) =>
      jsonLines(stdout).find(({ message }) => /budget/.test(message)),
    );
    t.strictSame(ours, { ...theirs, pciAddress: '0000:03:00.0' });
    t.equal(results.after.stdout, '["PWR","ICMD"]\n');
    checkRigClean(t, results);
  },
);

t.test('a capture has its own instance, sees other tools, and puts all back', vendor, async (t) => {
  const state =
    "mftsh -e 'dev.trace.mask().mask'; ls /sys/kernel/tracing/instances | wc -l; cat /sys/kernel/tracing/events/mlx5/mlx5_fw/enable";
  const results = inLab(['sim:cx5'], {
    during: `mftsh --allow write -e 'dev.trace.mask(2)' >/dev/null
      mftsh itrace -d 03:00.0 -m ICMD -o a.mftrace & echo $! >pid
      until [ -s a.mftrace ]; do sleep 0.05; done
      mstreg -d 03:00.0 --reg_name MTCAP -i slot_index=0 --get >/dev/null; ${state}
      mftsh itrace -d 03:00.0 -m PWR
      mftsh itrace -d 03:00.0 -w >second & second=$!
      for n in $(seq 600); do grep -q 'thermal report' second && break; sleep 0.05; done
      kill -TERM $second; wait $second; cat second >&2
      kill -HUP $(cat pid); wait`,
    after: `${state}; mftsh itrace --from a.mftrace --filter 0x9009 | wc -l`,
  });
  t.equal(results.during.stdout, `${1 << 26}\n1\n0\n`);
  t.match(results.during.stderr, /another mftsh has set the trace mask.*thermal report/s);
  t.equal(results.after.stdout, '2\n0\n0\n1\n');
  checkRigClean(t, results);
});
