// mftsh beside the unmodified mlx5_core, as it is installed, in use, restarted and locked down.
import { join } from 'node:path';
import { contractFor } from '../support/contract.js';
import { installGlobally, packCheckout } from '../support/installed.js';
import {
  AFTER_A_GAP,
  HABITS,
  LOCKDOWN_HABITS,
  scriptOf,
  sectionsOf,
  storyOf,
} from '../support/kernel-habits.js';
import { npmSettings } from '../support/registry.js';
import { jsonLines, until } from '../support/run.js';
import { CTRL_D, driveTerminal } from '../support/terminal.js';
import { folderOf } from './vm/machine.js';
import { AS_NOBODY, CARDS, CX3, CX5, inOneBoot, renew } from './vm/suite.js';

const host = {
  card: CX5,
  load: 'modprobe mlx5_core',
  unload: 'rmmod mlx5_core',
  restart: `devlink dev reload pci/${CX5}`,
};
const contract = await contractFor(CARDS[CX5], '16.36.1000');
const TRACING = '/sys/kernel/tracing';
const HWMON_INPUT = `${folderOf(CX5)}/hwmon/*/temp1_input`;

const underLinux = (habits) =>
  Object.fromEntries(
    Object.entries(habits).map(([name, habit]) => [
      name,
      async (t, vm) => habit.check(t, sectionsOf(await vm.run(scriptOf(habit, host))), host),
    ]),
  );

const bytesIn = (text) => [...Buffer.from(text.match(/(?<=0x)[\da-f]{8}/g).join(''), 'hex')];

async function checkFlashAndCage(t, vm) {
  const flash = await vm.evaluate(CX5, '[...await dev.flash.read(0, 256)]');
  t.strictSame(flash, bytesIn(await vm.must(`mstflint -d ${CX5} rb 0 256`)), 'dev.flash.read');
  t.equal(Buffer.from(flash).toString('latin1', 0, 4), 'MTFW');

  const ask = (address) =>
    vm.must(`mstreg -d ${CX5} --reg_id 0x9014 --reg_len 0x40 --get \
      -i 0x4.24:8=${address},0x8.0:16=4 | grep -E '^0x000000[01]0 ' | cut -d'|' -f2`);
  const [ofModule, ofNothing] = [bytesIn(await ask(0x50)), bytesIn(await ask(0x51))];
  t.strictSame([ofModule[3], ofNothing[3]], [0, 1], 'mstreg gets an answer at 0x50 alone');
  const [found, identifier] = await vm.evaluate(
    CX5,
    '[await dev.i2c.scan(), [...dev.i2c.read(0x50, 0, 4)]]',
  );
  t.strictSame(
    found.map(({ address, state, bus }) => [address, state, bus]),
    [[0x50, 'present', 'cage 0']],
    'dev.i2c.scan',
  );
  t.strictSame(identifier, ofModule.slice(4));
}

/** The kernel's own buffer, which mftsh does not read, must hold the same events. */
async function checkTrace(t, vm) {
  await vm.must(`echo 1 >${TRACING}/events/mlx5/mlx5_fw/enable`);
  const events = await vm.evaluate(
    CX5,
    `const events = [];
    for await (const { pciAddress, timestamp, source, message } of
      dev.trace.stream({ mask: ["PWR"], filter: "budget", count: 2, seconds: 60 }))
      events.push(\`\${pciAddress} [\${hex(timestamp)}] 0 [\${source}] \${message}\`);
    events`,
  );
  const theirs = await vm.must(
    `echo 0 >${TRACING}/events/mlx5/mlx5_fw/enable; cat ${TRACING}/trace`,
  );
  t.match(events, Array(2).fill(/ pwr: budget check \d+ passed$/));
  t.strictSame(theirs.match(/(?<=mlx5_fw: ).*budget.*/g).slice(0, 2), events, 'dev.trace.stream');
  t.equal(vm.card(CX5).tracer.mask, 0, 'the mask is put back');
}

async function checkTools(t, vm) {
  const temperature = await vm.must(`mftsh mget_temp -d ${CX5}`);
  t.equal(Number(temperature), 47, 'mget_temp');
  t.equal(Number(await vm.must(`cat ${HWMON_INPUT}`)), temperature * 1000);

  await vm.must(`mftsh mlxdump -d ${CX5} snapshot -o card.mftsnap`);
  const ours = await vm.must('mftsh mstdump card.mftsnap');
  t.ok(ours.split('\n').length > 50_000);
  t.ok(ours === (await vm.must(`mstregdump ${CX5}`)), "mlxdump snapshot holds mstregdump's values");

  const port2 = 'grp=0x20,local_port=2,lp_msb=0,pnat=0,swid=0,prio_tc=0,grp_profile=0,port_type=0';
  const spoilt = await vm.must(`mftsh pckt_drop -d ${CX5} -p 1 --count 5 --wait 30`);
  t.equal(spoilt, 'Port 1: 5 packet(s) spoilt\n', 'pckt_drop');
  t.match(
    await vm.must(`mstreg -d ${CX5} --reg_name PPCNT --get --indexes ${port2}`),
    /^port_rcv_errors +\| 0x00000005$/m,
  );
}

inOneBoot('with mlx5_core', {
  async 'the main job, by an installed mftsh'(t, vm) {
    const settings = await npmSettings(t);
    const prefix = await installGlobally(t, (await packCheckout(settings)).tarball, settings);
    // The later tests use it too, and the host's copy goes when this one ends.
    await vm.must(`mkdir -p /opt/mftsh; cp -a ${prefix}/. /opt/mftsh; ${host.load}`);
    vm.env.PATH = `/opt/mftsh/bin:${vm.env.PATH}`;
    t.equal(await vm.must('command -v mftsh'), '/opt/mftsh/bin/mftsh\n');
    t.match(await vm.must(`lspci -k -s ${CX5}`), 'Kernel driver in use: mlx5_core');

    await checkFlashAndCage(t, vm);
    await checkTrace(t, vm);
    await checkTools(t, vm);
  },

  async 'a user who is not root gets the temperature, and otherwise the reason'(t, vm) {
    const asUser = async (command) => {
      const { stdout, stderr } = await vm.run(`${AS_NOBODY} ${command}`, { cwd: '/' });
      return JSON.parse(stdout || stderr);
    };
    t.not((await vm.run(`${AS_NOBODY} mstmcra ${CX5} 0xf0014`)).status, 0, 'as mstflint is');
    const answers = Object.entries(contract.checks).map(
      ([name, code]) =>
        `await (async () => ${code})().catch(({ code }) => code).then((r) => ['${name}', r])`,
    );
    const script = `[${answers.join()}, ['trace', await dev.trace.stream().next().catch(({ code }) => code)]]`;
    const file = vm.file('as-user.js', script);
    const results = await asUser(`mftsh -d ${CX5} --allow write,flash --json -e "$(cat ${file})"`);
    const unrefused = results.filter(([, result]) => result !== 'not-root');
    t.strictSame(unrefused, [
      ['refusal', 'bad-argument'],
      ['temperature', Number(await vm.must(`cat ${HWMON_INPUT}`)) / 1000],
    ]);
    for (const name of [CX3, `${folderOf(CX3)}/resource0`])
      t.match(await asUser(`mftsh mcra --json ${name} 0`), {
        error: { code: 'not-root', hint: /sudo/ },
      });
    const rows = await asUser(`mftsh doctor --json ${CX5}`);
    t.equal(rows.find(({ path }) => path === 'tracefs').code, 'not-root');
    t.strictSame(
      rows.filter(({ subject }) => subject === CX5).map(({ path, code }) => [path, code]),
      [
        ['config', 'not-root'],
        ['hwmon', null],
        ['vpd', 'not-root'],
        ['trace', 'not-root'],
      ],
    );
  },

  async 'a prompt, watches and a capture, as the driver and the card come and go'(t, vm) {
    await renew(vm, CX5);
    const size = { cols: 160, rows: 50 };
    const prompt = driveTerminal(t, vm.start(`mftsh -d ${CX5}`, { terminal: size }), size);
    const follow = (stream) =>
      `mftsh -d ${CX5} --json -e 'for await (const each of ${stream}) print(each[0])'`;
    const registers = vm.start(follow('dev.temp.watch({ period: 0.5 })'));
    const hwmon = vm.start(`${AS_NOBODY} ${follow('dev.temp.watch({ period: 0.5 })')}`, {
      cwd: '/',
    });
    const dwords = vm.start(follow('dev.cr.watch(0x2000)'));
    await prompt.enter("dev.trace.capture('night.mftrace', { background: true, mask: ['PWR'] })");
    for (const watch of [registers, hwmon]) await watch.shows(/"temperatureC":47/);
    await dwords.shows(/"address":8192/);

    const capture = join(vm.exchange, 'night.mftrace');
    const captured = (pattern) =>
      until(
        async () => pattern.test(await vm.must(`cat ${capture}`)),
        () => `${pattern} in the capture`,
      );
    await captured(/budget/);
    await vm.must(host.unload);
    t.equal(await prompt.enter('dev.temp.read()'), '47 °C', 'the prompt needs no driver');
    t.match(await hwmon.ended, { status: 1, stderr: /"missing-dependency".*no hwmon reading/ });
    await vm.must(host.load);
    await captured(/"notice".*budget/s);
    await vm.must(`mstmcra ${CX5} 0x2000 0x1234`);
    await dwords.shows(/"value":4660/);

    await vm.must(`echo 1 >${folderOf(CX5)}/remove`);
    const removed = `${CX5} was removed from the PCI bus`;
    for (const watch of [registers, dwords])
      t.match(await watch.ended, { status: 1, stderr: RegExp(`"device-lost".*${removed}`) });
    await prompt.shows(RegExp(`capture.*${removed}`, 'i'));
    await vm.rescan(CX5);
    prompt.type('\r');
    t.match(await prompt.enter('dev.temp.read()'), RegExp(`${removed}.*open it again`, 's'));
    await prompt.enter(`use('${CX5}')`);
    t.equal(await prompt.enter('dev.temp.read()'), '47 °C');
    prompt.type(CTRL_D);
    t.equal(await prompt.ended, 0);

    const events = jsonLines(await vm.must(`mftsh itrace --from ${capture} --json`));
    t.strictSame(storyOf(events).slice(0, 4), ['masked message', ...AFTER_A_GAP]);
    t.match(await vm.must(`tail -n 1 ${capture}`), removed, 'the capture says why it ends');
    t.equal(await vm.must(`ls ${TRACING}/instances`), '');
  },

  ...underLinux(HABITS),
  ...underLinux(LOCKDOWN_HABITS),

  async 'lockdown leaves i2c-dev open, and a BAR shut'(t, vm) {
    await vm.must('modprobe i2c-dev; modprobe i2c-stub chip_addr=0x50; i2cset -y 0 0x50 7 0x5a');
    t.equal(await vm.must("mftsh -d /dev/i2c-0 --json -e 'dev.i2c.read(0x50, 7, 1)[0]'"), '90\n');
    t.match(await vm.run(`mftsh mcra --json ${CX3} 0`), { status: 1, stderr: '"lockdown"' });
    t.match(await vm.must(`mftsh mlxburn -dev ${CX3} -vpd`), /PN +Part Number +SIM-CX3PRO/);
  },
});
