// The ways round kernel lockdown, through the preload shim.
import t from 'tap';
import { kernelRig, underLockdown } from '../../support/kernel-rig.js';
import { openSim } from '../../support/lab.js';
import { mstflint, needs } from '../../support/needs.js';
import { checkRigClean } from '../../support/rig.js';

const evaluate = (device, code) => `mftsh -d ${device} --allow write --json -e '${code}'`;
const failureOf = (code) => `(() => { try { ${code} } catch (error) { return error.code } })()`;
const valueOf = ({ stdout, stderr }) => JSON.parse(stdout || stderr);
const findingsOf = (result) => valueOf(result).map(({ path, state }) => `${path} ${state}`);
const OF_THE_KERNEL = ['hwmon unavailable', 'vpd ok', 'trace unavailable'];
const SURVEY = `[dev.temp.read(), dev.reg.get("MGIR"), dev.module.read(0), [...await dev.flash.read(0, 200)]]`;

async function directSurvey(t) {
  const { dev } = openSim(t, 'sim:cx5');
  const values = [
    dev.temp.read(),
    dev.reg.get('MGIR'),
    dev.module.read(0),
    [...(await dev.flash.read(0, 200))],
  ];
  return JSON.parse(JSON.stringify(values));
}

t.test('the mstflint_access driver', needs(kernelRig, mstflint), async (t) => {
  const both = (name, args) => ({
    [`their${name}`]: `mstmcra ${args}`,
    [`our${name}`]: `mftsh mcra ${args}`,
  });
  const results = underLockdown(
    ['sim:cx5', 'sim:cx3pro'],
    {
      ...both('Write', '03:00.0 0x1004 0xdeadbeef'),
      theirMailbox: 'mstreg -d 03:00.0 --reg_name MTCAP --indexes slot_index=0 --get',
      ourMailbox: 'mftsh mlxreg -d 03:00.0 --reg_name MTCAP --indexes slot_index=0 --get',
      ...both('Read', '03:00.0 0x1004'),
      ...both('Block', '03:00.0 0x1000,400'),
      ...both('Old', '04:00.0 0x1000,16'),
      survey: evaluate(
        '03:00.0',
        `[dev.info.access, ${SURVEY}, ${failureOf('dev.cr.read(0, { space: "mac" })')}]`,
      ),
      oldGateway: evaluate(
        '/dev/0000:04:00.0_mstconf',
        `[dev.reg.get("MGIR"), ${failureOf('dev.cr.write(0, 1, { space: "icmd" })')}]`,
      ),
      oldModule: 'RIG_FAULT=old-module mftsh mcra 03:00.0 0x1000,400',
      short: `RIG_FAULT=short-block ${evaluate('03:00.0', `[${failureOf('dev.cr.readBlock(0, 4)')}, ${failureOf('dev.cr.writeBlock(0x1000, [1, 2])')}]`)}`,
      unknown: 'RIG_FAULT=write:EPERM mftsh mcra --json 03:00.0 0x1000 5',
      gone: 'RIG_FAULT=any:ENODEV mftsh mcra --json 03:00.0 0',
      doctor: 'mftsh doctor --json 03:00.0',
    },
    { modules: ['driver', 'fwctl'], log: true },
  );
  for (const name of ['Write', 'Read', 'Block', 'Old']) {
    const [theirs, ours] = ['their', 'our'].map((who) => results[who + name]);
    const atOurPlaces = ({ ioctls }) => ioctls.filter(({ sent }) => /^.{8}..1[01]0000/.test(sent));
    t.ok(atOurPlaces(theirs).length > 0);
    t.strictSame([ours.status, ours.stdout], [0, theirs.stdout], name);
    // Without a VSEC the space is ignored, and mstmcra leaves it 0.
    if (name !== 'Old')
      t.strictSame(atOurPlaces(ours), atOurPlaces(theirs), 'the same ioctls, byte for byte');
    t.strictSame(ours.ioctls[0], theirs.ioctls[0]);
  }
  t.match(results.ourBlock.stdout, /0x00001004 0xdeadbeef/);
  // mstmcra writes no blocks, so mstreg is the reference for those.
  const lastBlockWrite = ({ ioctls }) =>
    ioctls.findLast(({ request }) => request === 0x410cd204).sent;
  t.equal(lastBlockWrite(results.ourMailbox), lastBlockWrite(results.theirMailbox));
  t.equal(results.ourMailbox.stdout, results.theirMailbox.stdout);
  t.strictSame(valueOf(results.survey), ['driver', await directSurvey(t), 'unsupported']);
  t.match(JSON.stringify(valueOf(results.oldGateway)), /"hw_dev_id":503.*"unsupported"/);
  t.equal(results.oldModule.stdout, results.theirBlock.stdout);
  t.strictSame(valueOf(results.short), ['io', 'outcome-unknown']);
  t.match(results.unknown.stderr, '"outcome-unknown"');
  t.equal(
    results.unknown.ioctls.filter(({ request }) => request === 0x400cd102).length,
    1,
    'sent once',
  );
  t.match(results.gone.stderr, '"device-lost"');
  t.equal(results.doctor.status, 0);
  t.strictSame(findingsOf(results.doctor).slice(-7), [
    'config unavailable',
    'driver ok',
    'fwctl ok',
    ...OF_THE_KERNEL,
    'choice ok',
  ]);
  t.match(valueOf(results.doctor).at(-1).detail, /^driver: lockdown \(integrity\)/);
  checkRigClean(t, results);
});

t.test('fwctl', needs(kernelRig, mstflint), async (t) => {
  const set = 'dev.reg.set("MTMP", { sensor_index: 0, temperature_threshold_hi: 800 })';
  const refused = ['dev.cr.read(0)', 'dev.module.read(9)', 'dev.reg.get("MTWE")'].map(failureOf);
  const results = underLockdown(
    ['sim:cx5', 'sim:cx3pro'],
    {
      temperature: 'mftsh mget_temp -d fwctl0',
      survey: evaluate('03:00.0', `[dev.info.access, ${SURVEY}, ${refused.join()}]`),
      set: evaluate('03:00.0', `${set}; dev.temp.sensors()[0].thresholdC`),
      unknown: `RIG_FAULT=write:ETIMEDOUT ${evaluate('03:00.0', set)}`,
      silent: 'RIG_FAULT=any:ETIMEDOUT mftsh mget_temp --json -d 03:00.0',
      doctor: 'mftsh doctor --json 03:00.0',
      noWay: 'mftsh doctor --json 04:00.0',
    },
    { modules: ['fwctl'], log: true },
  );
  const sets = ({ ioctls }) => ioctls.filter(({ sent }) => sent.startsWith('0805000000000000'));
  t.match(results.temperature.stdout, /^47\s*$/);
  t.strictSame(results.temperature.ioctls, [
    { request: 0x9a01, detail: 1, sent: `08050000000000010000900a${'00'.repeat(36)}`, wanted: 48 },
  ]);
  t.strictSame(valueOf(results.survey), [
    'fwctl',
    await directSurvey(t),
    'unsupported',
    'no-device',
    'firmware-refused',
  ]);
  t.equal(valueOf(results.set), 100);
  t.strictSame(
    sets(results.set).map(({ detail }) => detail),
    [3],
    'a set has the full scope',
  );
  t.match(results.unknown.stderr, '"outcome-unknown"');
  t.equal(sets(results.unknown).length, 1, 'sent once');
  t.match(results.silent.stderr, '"timeout"');
  t.strictSame(findingsOf(results.doctor).slice(-6), [
    'driver unavailable',
    'fwctl ok',
    ...OF_THE_KERNEL,
    'choice ok',
  ]);
  t.match(valueOf(results.doctor).at(-1).detail, /^fwctl: .*no CR space/);
  t.equal(results.noWay.status, 1);
  t.strictSame(findingsOf(results.noWay).slice(-7), [
    'config failed',
    'bar failed',
    'driver unavailable',
    'fwctl unavailable',
    ...OF_THE_KERNEL,
  ]);
  checkRigClean(t, results);
});

t.test(
  'a card that secure host has locked is unlocked through the driver',
  needs(kernelRig),
  async (t) => {
    const flint = 'mftsh flint -d 03:00.0';
    const { locked, unlocked } = underLockdown(['sim:cx5,size=1'], {
      locked: `${flint} hw_access disable 2206 && ${flint} q`,
      unlocked: `${flint} hw_access enable 2206 && ${flint} q`,
    });
    t.match(locked.stderr, /locked by secure host/);
    t.match(unlocked.stdout, /FW Version: +16\.35\.2000/);
  },
);
