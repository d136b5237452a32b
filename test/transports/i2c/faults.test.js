// The errnos of real adapter drivers, with unmodified i2c-tools beside mftsh.
import t from 'tap';
import { kernelRig, withI2cStub } from '../../support/kernel-rig.js';
import { needs, program } from '../../support/needs.js';
import { checkRigClean } from '../../support/rig.js';

const ADAPTER = '/dev/i2c-70,chip=none';
/** A scan, then a read and a write at an address with no part. */
const SURVEY = `const attempt = async (work) => {
    try { return await work() } catch (error) { return error.code + ": " + error.message } };
  [await attempt(async () => (await dev.i2c.scan()).map((each) => each.address)),
   await attempt(() => dev.i2c.read(0x57, 0, 1)), await attempt(() => dev.i2c.write(0x57, 0, [1]))]`;
const evaluate = (device, code) => `mftsh -d ${device} --allow write --json -e '${code}'`;
const valueOf = ({ stdout }) => JSON.parse(stdout);
const codesOf = (step) => valueOf(step).map((each) => each.split?.(':')[0] ?? each);
const rig = needs(kernelRig, program('i2cdetect', 'i2c-tools'));

t.test('i2c-stub, which has only SMBus and gives ENODEV for no answer', rig, async (t) => {
  const seen = withI2cStub(
    [],
    {
      theirScan: 'RIG_OWNED_ADDRESS=0x51 i2cdetect -y 60',
      ourScan: 'RIG_OWNED_ADDRESS=0x51 mftsh -d i2c-60 -e "dev.i2c.scan()"',
      survey: evaluate('i2c-60', SURVEY),
      theyRead: 'mftsh i2c -x 3 i2c-60 w 50 10 a1b2c3 && i2cget -y 60 0x50 0x12',
      weRead: 'i2cset -y 60 0x51 0xff 0x5e && mftsh i2c -x 2 i2c-60 r 51 fe',
      pastTheEnd: 'mftsh i2c --json -x 4 i2c-60 r 51 fe',
      words: `export RIG_FUNCTIONS=0x7f0000; mftsh i2c -x 2 i2c-60 w 50 20 1234 &&
        i2cget -y 60 0x50 0x20 w && mftsh i2c -x 2 i2c-60 r 50 10 && mftsh i2c --json -x 3 i2c-60 r 50 10`,
    },
    { log: true },
  );
  const grid = ({ stdout }) => stdout.split('\n', 9).map((line) => line.trimEnd());
  t.match(seen.theirScan.stdout, /^50: 50 UU --/m);
  t.strictSame(grid(seen.ourScan), grid(seen.theirScan));
  t.strictSame(seen.ourScan.ioctls, seen.theirScan.ioctls, 'the same probes');
  const silence = 'no-device: /dev/i2c-60: nothing answers at 0x57 (ENODEV)';
  t.strictSame(valueOf(seen.survey), [[0x50, 0x51], silence, silence]);
  t.strictSame([seen.theyRead.stdout, seen.weRead.stdout], ['0xc3\n', '005E\n']);
  t.equal(seen.pastTheEnd.stdout, '', 'no byte is made up');
  t.match(seen.pastTheEnd.stderr, /"io".*fewer bytes/);
  t.equal(seen.words.stdout, '0x3412\nA1B2\n', 'without blocks, two bytes go as a word');
  t.match(seen.words.stderr, /"unsupported"/);
});

t.test('each errno, from an adapter that stays and from one that has gone', rig, async (t) => {
  const parts = [0x48, 0x50, 0x56, 0x70];
  const lost = ['device-lost', 'device-lost', 'outcome-unknown'];
  const expected = {
    'absent:ENODEV': [parts, 'no-device', 'no-device'],
    'absent:EREMOTEIO': [parts, 'no-device', 'outcome-unknown'],
    'absent:EIO': [parts, 'no-device', 'outcome-unknown'],
    'absent:ECONNREFUSED': [parts, 'no-device', 'outcome-unknown'],
    'any:EAGAIN': ['io', 'io', 'outcome-unknown'],
    'any:ESHUTDOWN': ['io', 'io', 'outcome-unknown'],
    'unplug:ENODEV': lost,
    'unplug:EIO': lost,
    'unplug:EPROTO': lost,
  };
  const step = (fault) => [fault, `RIG_FAULT=${fault} ${evaluate(ADAPTER, SURVEY)}`];
  const seen = withI2cStub(['sim:cx5'], {
    ...Object.fromEntries(Object.keys(expected).map(step)),
    busBusy: 'RIG_FAULT=any:EBUSY mftsh i2c --json i2c-70 r 56 0',
    chip: `RIG_FAULT=absent:ENODEV ${evaluate('i2c-70', 'dev.info.chip')}`,
  });
  for (const [fault, codes] of Object.entries(expected))
    t.strictSame(codesOf(seen[fault]), codes, fault);
  t.match(valueOf(seen['any:EAGAIN'])[0], /another master/);
  t.match(valueOf(seen['any:ESHUTDOWN'])[0], /suspended/);
  t.match(valueOf(seen['absent:EIO'])[2], /nothing is at the address, or the part refused/);
  t.match(valueOf(seen['unplug:EIO'])[2], /unplugged/);
  t.match(seen.busBusy.stderr, /"timeout".*stayed busy/, 'not an address that a driver owns');
  t.equal(valueOf(seen.chip), 'ConnectX-5');
  checkRigClean(t, seen);
});
