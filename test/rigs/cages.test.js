// A cage's bus on a card that has no other: beside Debian's mstreg, and over each path.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { hex } from '../../transports/core/bits.ts';
import { Vsec } from '../../transports/pci/vsec.ts';
import { VSEC_BASE } from '../../transports/sim/card/config-gateways.ts';
import { fabric, onFabric } from '../support/fabric.js';
import { kernelRig, onI2c, underLockdown } from '../support/kernel-rig.js';
import { mstflint, needs, rig } from '../support/needs.js';
import { scratch, scratchFile } from '../support/paths.js';
import { loopback, overMtserver, overSsh, sshd } from '../support/remote-rig.js';
import { checkRigClean, inLab } from '../support/rig.js';
import { jsonLines, mftsh } from '../support/run.js';

const CAGES = 'cages=empty+copper-sfp,cagemap=1+0';
const FOUND = [0x50, 0x56].map((address) => ({
  address,
  state: 'present',
  bus: 'cage 1',
  cage: 1,
  slot: 0,
  port: 1,
  addressing: 'honoured',
}));

const fieldsOf = ({ stdout }, ...names) =>
  names.map((name) => Number(new RegExp(`^${name} +\\| (\\w+)`, 'm').exec(stdout)[1]));

/** The header and the first dword of data of each set of MCIA, as the card's mailbox got them. */
function mciaSetsIn(log) {
  const toData = new RegExp(` write ${hex(VSEC_BASE + Vsec.data)} (\\w+)`, 'g');
  const dwords = [...readFileSync(log, 'utf8').matchAll(toData)].map(([, value]) => Number(value));
  return dwords.flatMap((dword, at) =>
    dword === 0x90140201 ? [dwords.slice(at + 4, at + 9)] : [],
  );
}

for (const model of ['cx5', 'spectrum2']) {
  t.test(`mstreg agrees on ${model}`, needs(rig, mstflint), async (t) => {
    const log = join(scratch(), 'accesses');
    const mstreg = (name, rest) => `mstreg -d 03:00.0 --reg_name ${name} ${rest}`;
    const at = (address, offset, size) =>
      `--indexes module=1,slot_index=0,i2c_device_address=${address},page_number=0,bank_number=0,device_address=${offset},size=${size}`;
    const seen = inLab(
      [`sim:${model},${CAGES}`],
      {
        map: mstreg('PMLP', '--get --indexes local_port=1,lp_msb=0'),
        state: mstreg('PMAOS', '--get --indexes module=0,slot_index=0'),
        scan: 'mftsh mlxi2c -d 03:00.0 --json scan',
        empty: 'mftsh mlxi2c -d 03:00.0 --json --port 2 scan',
        silent: mstreg('MCIA', `--get ${at(0x57, 0, 2)}`),
        theyRead: `mftsh i2c -x 5 03:00.0 w 56 21 0102030405 &&
        ${mstreg('MCIA', `--get ${at(0x56, 0x20, 8)}`)}`,
        theyWrite: mstreg('MCIA', `--yes ${at(0x56, 0x41, 3)} --set 'dword[0]=0xa1b2c300'`),
        weRead: 'mftsh i2c -x 5 03:00.0 r 56 40',
        theSame: 'mftsh i2c -x 3 03:00.0 w 56 41 a1b2c3',
      },
      { env: { MFTSH_SIM_ACCESS_LOG: log } },
    );
    t.strictSame(fieldsOf(seen.map, 'module_0', 'slot_index_0'), [FOUND[0].cage, FOUND[0].slot]);
    t.strictSame(jsonLines(seen.scan.stdout), [FOUND]);
    t.strictSame(fieldsOf(seen.state, 'oper_status'), [2]);
    t.match(seen.empty, { status: 1, stderr: /"empty-cage","message":"cage 0 \(port 2\)/ });
    t.strictSame(fieldsOf(seen.silent, 'status'), [1]);
    t.strictSame(
      fieldsOf(seen.theyRead, 'status', 'dword\\[0\\]', 'dword\\[1\\]'),
      [0, 0x00010203, 0x04050000],
    );
    t.equal(seen.weRead.stdout, '00A1B2C300\n');
    const [, theirs, ours, ...more] = mciaSetsIn(log);
    t.strictSame([ours, more], [theirs, []], 'the same write is the same request');
    t.strictSame(ours, [0x00010000, 0x56000041, 3, 0, 0xa1b2c300]);
    checkRigClean(t, seen);
  });
}

t.test('a script, its permission, its dry run and its replay', needs(rig), async (t) => {
  const script = scratchFile(
    'phy.js',
    'print(await dev.i2c.scan()); dev.i2c.write(0x56, 4, [7]); print(dev.i2c.read(0x56, 4, 1));',
  );
  const recording = join(scratch(), 'run.jsonl');
  const seen = inLab([`sim:cx5,${CAGES}`], {
    refused: `mftsh run --json ${script}`,
    dry: `mftsh run --allow write --dry-run ${script}`,
    untouched: 'mftsh i2c 03:00.0 r 56 4',
    live: `mftsh run --json --allow write --record ${recording} ${script}`,
  });
  t.match(seen.refused, { status: 1, stderr: /"permission"/ });
  t.match(seen.dry.stdout, /^Bus: cage 1 \(port 1\).*\nDry run: .* dev.i2c.write\(/m);
  t.equal(seen.untouched.stdout, '00\n');
  t.strictSame(jsonLines(seen.live.stdout), [FOUND, '07']);
  t.strictSame(mftsh(['run', '--json', '--allow', 'write', '-d', `replay:${recording}`, script]), {
    status: 0,
    stdout: seen.live.stdout,
    stderr: '',
  });
  checkRigClean(t, seen);
});

const lockdown = (module) => (cards, steps) => underLockdown(cards, steps, { modules: [module] });

for (const [path, need, inRig, device, choice = '', model = 'cx5'] of [
  ['the old gateway', rig, inLab, '03:00.0', '', 'cx5,gateway=old'],
  ['the kernel driver', kernelRig, lockdown('driver'), '03:00.0'],
  ['fwctl', kernelRig, lockdown('fwctl'), '03:00.0'],
  ['the chip on an adapter', kernelRig, onI2c, 'mtusb-1', '--port 1'],
  ['in-band', fabric, onFabric, 'lid-3'],
  ['ssh', sshd, overSsh, '$CARD'],
  ['mtserver', loopback, overMtserver, '$CARD'],
]) {
  t.test(`over ${path}`, needs(need), async (t) => {
    const seen = inRig([`sim:${model},${CAGES}`], {
      all: `mftsh mlxi2c --json -d ${device} ${choice} scan &&
        mftsh i2c ${choice} -x 48 ${device} w 56 8 ${'5e'.repeat(48)} &&
        mftsh i2c --json ${choice} -x 57 ${device} r 56 0`,
    });
    const data = `1140014900000000${'5e'.repeat(48)}00`;
    t.strictSame(
      [jsonLines(seen.all.stdout), seen.all.stderr],
      [[FOUND, { address: 0x56, offset: 0, data }], ''],
    );
    checkRigClean(t, seen);
  });
}
