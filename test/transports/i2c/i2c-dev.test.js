// Unmodified i2c-tools and mftsh, on one simulated bus.
import t from 'tap';
import { kernelRig, onI2c } from '../../support/kernel-rig.js';
import { needs, program } from '../../support/needs.js';
import { fixture } from '../../support/paths.js';
import { checkRigClean } from '../../support/rig.js';

const BUS = '/dev/mst/mtusb-1';
const BOARD = fixture('board-v1.toml');
const writesOf = ({ ioctls }) => ioctls.filter(({ sent, wanted }) => sent && wanted === 0);

t.test('on one bus', needs(kernelRig, program('i2cdetect', 'i2c-tools')), async (t) => {
  const smbusWork = `dev.i2c.write(0x56, 0x40, [1, 2, 3]); dev.i2c.write(0x56, 0x43, [4]);
    dev.i2c.route([{ address: 0x70, data: [1] }]);
    [dev.i2c.read(0x56, 0x40, 4), dev.i2c.read(0x56, 0x41, 1), dev.i2c.read(0x56, 0, 1, { offsetBytes: 0 }),
     dev.module.read().partNumber, dev.info.capabilities]`;
  const results = onI2c(
    ['sim:cx5', 'sim:cx7'],
    {
      theirScan: 'RIG_OWNED_ADDRESS=0x1a i2cdetect -y 70',
      ourScan: 'RIG_OWNED_ADDRESS=0x1a mftsh -d /dev/i2c-70,chip=none -e "dev.i2c.scan()"',
      scan: 'RIG_OWNED_ADDRESS=0x50 mftsh mlxi2c scan',
      manual: `mftsh i2c -a 1 -d 2 ${BUS} r 0x56 0x00
        mftsh i2c -a 1 -d 2 ${BUS} w 0x56 0x00 0x1234
        mftsh i2c -a 1 -x 16 ${BUS} r 0x56 0x00`,
      theyRead: 'i2ctransfer -y 70 w1@0x56 0 r2',
      weRead: 'i2cset -y 70 0x56 0x21 0xbeef w && mftsh i2c -d 2 mtusb-1 read 56 21',
      cr: `mftsh mcra ${BUS} 0x1000 0x11223344 && i2ctransfer -y 70 w4@0x48 0 0 0x10 0 r4`,
      theirId: 'i2ctransfer -y 71 w4@0x47 0 0x0f 0 0x14 r4',
      ourId: 'mftsh mcra -s 0x47 mtusb-2 0xf0014',
      wrongChip: 'mftsh mstdump mtusb-2 0x48',
      route: `mftsh mlxi2c --board ${BOARD} p module1 && i2cget -y 70 0x70 && i2cget -y 70 0x50 130`,
      module: `mftsh module -d ${BUS} --via i2c --json`,
      smbus: `RIG_SMBUS_ONLY=1 mftsh -d ${BUS} --allow write --json -e '${smbusWork}'`,
      owned: `RIG_OWNED_ADDRESS=0x56 mftsh i2c --json ${BUS} w 56 0 1`,
      unknown: `RIG_FAULT=write:ETIMEDOUT mftsh mcra --json ${BUS} 0x1000 5`,
      unplugged: `RIG_FAULT=unplug:ENODEV mftsh mcra --json ${BUS} 0x1000`,
      doctor: 'mftsh doctor --json mtusb-2',
    },
    { log: true },
  );
  const { theirScan, ourScan, ourId, theirId } = results;
  const grid = ({ stdout }) => stdout.split('\n', 9).map((line) => line.trimEnd());
  t.match(theirScan.stdout, /UU.* 48 .*50: 50/s);
  t.strictSame(
    [grid(ourScan), ourScan.ioctls],
    [grid(theirScan), theirScan.ioctls],
    'the same probes',
  );
  t.match(results.scan.stdout, /^0x48\n0x50 {2}owned.*\n0x56\n0x70\n$/);
  t.equal(results.manual.stdout, `0000\n1234${'00'.repeat(14)}\n`, "the manual's examples");
  t.strictSame(
    results.manual.ioctls.map(({ detail }) => detail),
    [0x56, 0x56, 0x56],
    'and nothing else is sent',
  );
  t.equal(results.theyRead.stdout, '0x12 0x34\n');
  t.equal(results.weRead.stdout, 'BEEF\n');
  t.equal(results.cr.stdout, '0x11 0x22 0x33 0x44\n');
  t.strictSame([theirId.stdout, ourId.stdout], ['0x00 0x00 0x02 0x18\n', '0x00000218\n']);
  t.strictSame(ourId.ioctls[0], theirId.ioctls[0]);
  t.strictSame(writesOf(ourId), []);
  t.match(results.wrongChip, { status: 1, stderr: /nothing answers at 0x48/ });
  t.match(results.route.stdout, /routed to module1.\n0x02\n0x23\n$/);
  t.match(JSON.parse(results.module.stdout), { partNumber: 'SIM-QSFP28-DAC', source: 'i2c' });
  t.strictSame(JSON.parse(results.smbus.stdout), [
    '01020304',
    '02',
    '03',
    'SIM-QSFP28-SR4',
    ['i2c'],
  ]);
  t.match(results.owned.stderr, '"address-busy"');
  t.strictSame(results.owned.ioctls, []);
  t.match(results.unknown.stderr, '"outcome-unknown"');
  t.strictSame(
    writesOf(results.unknown).map(({ sent }) => sent),
    ['0000100000000005'],
    'sent once',
  );
  t.match(results.unplugged.stderr, /"device-lost".*unplugged/);
  t.match(JSON.parse(results.doctor.stdout).slice(-2), [
    { detail: 'plain I2C' },
    { detail: 'ConnectX-7' },
  ]);
  checkRigClean(t, results);
});
