// Sets the card's own log of gateway accesses under --conservative beside that of Debian's tools.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { mstflint, needs, program, rig } from '../support/needs.js';
import { scratch, scratchFile } from '../support/paths.js';
import { checkRigClean, inLab } from '../support/rig.js';

const [COUNTER, SEMAPHORE, ADDRESS] = ['0xc8', '0xcc', '0xd0'];

/** Gives each step its `accesses`: one text for each config call, without tickets and process ids. */
function logged(card, steps) {
  const [log, folder] = [scratchFile('log', ''), scratch()];
  const keeping = Object.entries(steps).map(([name, command]) => [
    name,
    `${command}; status=$?; mv ${log} ${join(folder, name)}; touch ${log}; exit $status`,
  ]);
  const seen = inLab([card], Object.fromEntries(keeping), { env: { MFTSH_SIM_ACCESS_LOG: log } });
  for (const name of Object.keys(steps)) {
    const calls = new Map();
    for (const line of readFileSync(join(folder, name), 'utf8').split('\n').filter(Boolean)) {
      const [pid, call, direction, offset, value] = line.split(' ');
      const isTicket = [COUNTER, SEMAPHORE].includes(offset) && value !== '0x0';
      const isKey = offset === '0xd4' && Number(value) === Number(pid);
      // The control register shows what the last program left, but for the space written to it.
      const isLeftOver = offset === '0xc4' && direction === 'read';
      const kept = offset === '0xc4' ? Number(value) & 0xffff : value;
      const shown = isTicket || isKey || isLeftOver ? '*' : kept;
      calls.set(call, [...(calls.get(call) ?? []), `${direction} ${offset} ${shown}`]);
    }
    seen[name].accesses = [...calls.values()].map((dwords) => dwords.join(' + '));
  }
  return seen;
}

/** One text for each hold of the VSEC semaphore. */
const turns = ({ accesses }) =>
  accesses
    .join('\n')
    .split(`write ${SEMAPHORE} 0x0`)
    .map((each) => each.trim());
const readsId = (turn) => turn.includes(`write ${ADDRESS} 0xf0014\n`);
const besidesId = (step) => turns(step).filter((turn) => !readsId(turn));

t.test('mcra differs by the one read that identifies the chip', needs(rig, mstflint), async (t) => {
  const forms = { read: '0x1000', write: '0x1000 5', block: '0x1000,800', field: '0x1000.4:4 3' };
  const steps = Object.entries(forms).flatMap(([name, args], index) => [
    [
      `${name}Vendor`,
      `mstmcra 03:00.0 0x1000 7; : >$MFTSH_SIM_ACCESS_LOG; mstmcra 03:00.0 ${args}`,
    ],
    [
      name,
      `mstmcra 03:00.0 0x1000 7; : >$MFTSH_SIM_ACCESS_LOG; ` +
        (index % 2
          ? `mftsh --conservative mcra 03:00.0 ${args}`
          : `mftsh mcra 03:00.0 ${args} --conservative`),
    ],
  ]);
  const seen = logged('sim:cx5', {
    ...Object.fromEntries(steps),
    usual: 'mftsh mcra 03:00.0 0x1000,800',
  });
  for (const name of Object.keys(forms)) {
    t.ok(readsId(turns(seen[name])[1]));
    t.strictSame(turns(seen[name]).toSpliced(1, 1), turns(seen[`${name}Vendor`]), name);
    t.equal(seen[name].stdout, seen[`${name}Vendor`].stdout);
  }
  t.match(
    seen.usual.accesses.join('\n'),
    ' + ',
    'without the flag, flag and data come in one call',
  );
  checkRigClean(t, seen);
});

t.test('a register is got as mstreg gets it', needs(rig, mstflint), async (t) => {
  const args = '-d 03:00.0 --reg_name MTMP --get --indexes sensor_index=0,slot_index=0';
  const seen = logged('sim:cx5', {
    vendor: `mstreg ${args}`,
    ours: `mftsh mlxreg --conservative ${args}`,
  });
  const theirs = besidesId(seen.vendor);
  // mstreg first sends command 0x8400, to ask whether firmware takes every register.
  const asks = theirs.findIndex((turn) => turn.includes('0x84000000'));
  const sansData = (all) => all.map((turn) => turn.replaceAll(/read 0xd4 .*/g, 'read 0xd4'));
  t.strictSame(sansData(besidesId(seen.ours)), sansData(theirs.toSpliced(asks - 4, 11)));
  t.strictSame(
    [seen.ours, seen.vendor].map((step) => turns(step).filter(readsId).length),
    [5, 8],
  );
  t.equal(seen.ours.stdout, seen.vendor.stdout);
  checkRigClean(t, seen);
});

t.test(
  'a dump takes a lock for each range, as mstregdump does',
  needs(rig, mstflint),
  async (t) => {
    const lists = scratch({ 'ConnectX5.csv': '#Addr, Size\n0x1000,600,\n0x2000,3,\n0x2010,1,\n' });
    const seen = logged('sim:cx5', {
      vendor: `mount -n --bind ${lists} /usr/share/mstflint; mstregdump 03:00.0`,
      ours: 'mftsh mstdump --conservative 03:00.0',
    });
    const ofDump = (step) =>
      besidesId(step)
        .slice(1)
        .filter((turn) => turn.includes('write 0xc4 6'));
    t.equal(ofDump(seen.ours).length, 4, 'three ranges and the scratchpad');
    t.strictSame(ofDump(seen.ours), ofDump(seen.vendor));
    t.equal(seen.ours.stdout, seen.vendor.stdout);
  },
);

const calls = (command, pattern) =>
  `strace -f -y -e trace=flock,openat -o calls ${command} >/dev/null; grep -cE '${pattern}' calls`;

t.test(
  'lock files and the VPD file are used as often',
  needs(rig, mstflint, program('strace', 'strace')),
  async (t) => {
    const growth = (seen, name) =>
      Number(seen[`${name}Long`].stdout) - Number(seen[`${name}Short`].stdout);
    const steps = (file) => ({
      vendorShort: calls('mstmcra 03:00.0 0x1000,8', `flock.*_${file}>, LOCK_EX`),
      vendorLong: calls('mstmcra 03:00.0 0x1000,48', `flock.*_${file}>, LOCK_EX`),
      oursShort: calls('mftsh --conservative mcra 03:00.0 0x1000,8', `flock.*_${file}>, LOCK_EX`),
      oursLong: calls('mftsh --conservative mcra 03:00.0 0x1000,48', `flock.*_${file}>, LOCK_EX`),
    });
    const vsec = inLab(['sim:cx5'], {
      ...steps('config'),
      vpd: 'strace -f -y -e trace=pread64 -o calls mftsh --conservative -d 03:00.0 -e "dev.vpd.read()" >/dev/null; grep "/vpd>" calls',
    });
    t.strictSame(
      [growth(vsec, 'ours'), growth(vsec, 'vendor')],
      [30, 30],
      'VSEC: one for each access',
    );
    t.strictSame(
      [...new Set(vsec.vpd.stdout.match(/= \d+$/gm))],
      ['= 4'],
      'VPD: a dword at a time',
    );
    const old = logged('sim:cx3pro', steps('mem'));
    t.strictSame(
      [growth(old, 'ours'), growth(old, 'vendor')],
      [10, 10],
      'old gateway: one a dword',
    );
    t.strictSame(old.oursLong.accesses.toSpliced(2, 2), old.vendorLong.accesses, 'but for the id');
  },
);
