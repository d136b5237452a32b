// Each way to a card's registers under the real kernel, beside mstflint, lspci and i2c-tools.
import { contractFor } from '../support/contract.js';
import { folderOf } from './vm/machine.js';
import { CARDS, CLAIM_CX3, CX3, CX5, RELEASE_CX3, inOneBoot, renew } from './vm/suite.js';

const contracts = {
  [CX5]: await contractFor(CARDS[CX5], '16.36.1000'),
  [CX3]: await contractFor(CARDS[CX3], '2.43.1000'),
};

const json = async (vm, command) => JSON.parse(await vm.must(command));
const driverOf = async (vm, card) =>
  (await vm.must(`lspci -k -s ${card}`)).match(/driver in use: (\w+)/)?.[1] ?? null;
const barFinding = async (vm, device) =>
  (await json(vm, `mftsh doctor --json ${device}`)).find(({ path }) => path === 'bar');

/** Runs the suite on a new card, over the path `access`, with `driver` bound. */
async function checkContract(t, vm, card, { name = card, access, driver }) {
  await renew(vm, card);
  t.equal(await driverOf(vm, card), driver);
  t.equal(await vm.evaluate(name, 'dev.info.access'), access);
  const { commandFor, expected } = contracts[card];
  t.strictSame(await json(vm, commandFor(name)), expected);
  const { barAccesses, configCalls } = vm.card(card).referee;
  if (card === CX3) t.equal(barAccesses > 0, access === 'bar', `${configCalls} config accesses`);
  t.equal(await vm.must(`mstmcra ${card} 0x2000`), '0xcafe1234\n', 'mstmcra sees the write');
  const next = RegExp(`^FW Version: +${expected.burn[0].version}$`, 'm');
  t.match(await vm.must(`mstflint -d ${card} q`), next, 'mstflint sees the burn');
}

/** Counts up in CR space until a file appears, and fails if a write is lost or a read is wrong. */
const COUNTER = `
  const { existsSync } = await import("node:fs");
  let count = 0;
  for (let left = 3; left > 0; left -= existsSync("/run/stop")) {
    dev.cr.writeBlock(0x2000, Array(16).fill(++count));
    if (dev.cr.readBlock(0x2000, 16).some((each) => each !== count)) throw new Error("lost");
    if (count === 1) print(dev.info.access);
  }
  count`;

async function whileCounting(vm, disturbance) {
  const counter = vm.start(`rm -f /run/stop; mftsh -d ${CX3} --allow write -e '${COUNTER}'`);
  await counter.shows(/^bar$/m);
  await vm.must(`${disturbance}; touch /run/stop`);
  return counter.ended;
}

inOneBoot("Debian's kernel as it boots", {
  async 'the cards are found as lspci finds them'(t, vm) {
    const theirs = (await vm.must('lspci -Dnmm -d 15b3:')).matchAll(/^(\S+) \S+ \S+ "(\w+)"/gm);
    const ours = await vm.evaluate(CX5, 'devices');
    t.strictSame(
      ours.map(({ name, pciId }) => [name, pciId]),
      [...theirs].map(([, address, id]) => [address, parseInt(id, 16)]),
    );
    const [, address] = /Memory at (\w+)/.exec(await vm.must(`lspci -v -s ${CX3}`));
    t.equal(ours[1].barAddress, parseInt(address, 16));
  },

  'the contract over config space, with no driver': (t, vm) =>
    checkContract(t, vm, CX5, { access: 'vsec', driver: null }),

  'the contract over the BAR, with no driver': (t, vm) =>
    checkContract(t, vm, CX3, { access: 'bar', driver: null }),

  async "a ConnectX-5's BAR is not CR space"(t, vm) {
    const bar = `${folderOf(CX5)}/resource0`;
    t.not((await vm.run(`mstmcra ${bar} 0xf0014`)).status, 0, 'mstmcra will not open it');
    for (const evidence of [' (0xf0014 reads 0xbadacce5)', '']) {
      const reason = `BAR 0 of ${CX5} is not CR space${evidence}: it holds the driver's initialization segment`;
      t.strictSame(await vm.run(`mftsh mcra ${bar} 0xf0014`), {
        status: 0,
        stdout: await vm.must(`mstmcra ${CX5} 0xf0014`),
        stderr: `mftsh: ${reason}. Config space is used instead\n`,
      });
      await vm.must('modprobe mlx5_core');
    }
    t.match(await vm.must('dmesg'), /firmware version: 16\.35\.2000/, 'which the driver reads');
  },

  'the contract over config space, with mlx5_core bound': (t, vm) =>
    checkContract(t, vm, CX5, { access: 'vsec', driver: 'mlx5_core' }),

  async 'a driver claims the BAR while it is in use'(t, vm) {
    const { status, stdout, stderr } = await whileCounting(vm, CLAIM_CX3);
    t.equal(status, 0);
    t.match(stderr, /^mftsh: the kernel has taken BAR 0 .* Going on over config space[^\n]*\n$/);
    const last = Number(stdout.trim().split('\n').at(-1));
    t.equal(Number(await vm.must(`mstmcra ${CX3} 0x203c`)), last);
    t.match(await barFinding(vm, CX3), {
      state: 'unavailable',
      detail: /the hilscher driver has claimed it/,
      nextStep: /iomem=relaxed/,
    });
  },

  async 'the contract by the name of a claimed BAR'(t, vm) {
    const name = `${folderOf(CX3)}/resource0`;
    await checkContract(t, vm, CX3, { name, access: 'old-gateway', driver: 'hilscher' });
    await vm.must(RELEASE_CX3);
  },

  async 'the card is removed while its BAR is in use'(t, vm) {
    await renew(vm, CX3);
    const ending = await whileCounting(vm, `echo 1 >${folderOf(CX3)}/remove`);
    t.match(ending, { status: 1, stderr: `${CX3} was removed from the PCI bus` });
    t.notMatch(ending.stderr, 'Going on');
    await vm.rescan(CX3);
    t.equal(await vm.evaluate(CX3, 'dev.cr.read(0xf0014)'), 0x1f7);
  },

  async 'i2c-dev'(t, vm) {
    await vm.must('modprobe i2c-dev; modprobe i2c-stub chip_addr=0x50,0x51');
    const [, bus] = /^i2c-(\d+).*stub/m.exec(await vm.must('i2cdetect -l'));
    const node = `/dev/i2c-${bus}`;
    const theirs = (await vm.must(`i2cdetect -y ${bus}`)).match(/(?<= )[\da-f]{2}(?= )/g);
    t.strictSame(theirs, ['50', '51']);
    t.strictSame(
      await vm.evaluate(node, 'dev.i2c.scan()'),
      theirs.map((each) => ({ address: parseInt(each, 16), state: 'present' })),
    );
    await vm.must(`i2cset -y ${bus} 0x50 0x10 0x12 0x34 0x56 i`);
    t.strictSame(await vm.evaluate(node, '[...dev.i2c.read(0x50, 0x10, 3)]'), [0x12, 0x34, 0x56]);
    await vm.must(`mftsh -d ${node} --allow write -e 'dev.i2c.write(0x51, 0x20, [0xab, 0xcd])'`);
    t.equal(await vm.must(`i2cget -y ${bus} 0x51 0x20 i 2`), '0xab 0xcd\n');
    const absent = await vm.run(`mftsh -d ${node} -e 'dev.i2c.read(0x52, 0, 1)'`);
    t.match(absent, { status: 1, stderr: /0x52/ });
    t.notMatch(absent.stderr, /unplugged/);
    await vm.must(`echo dummy 0x51 >/sys/bus/i2c/devices/i2c-${bus}/new_device`);
    t.match(await vm.must(`i2cdetect -y ${bus}`), '50 UU');
    t.strictSame(await vm.evaluate(node, 'dev.i2c.scan()'), [
      { address: 0x50, state: 'present' },
      { address: 0x51, state: 'busy' },
    ]);
  },
});

inOneBoot(
  'with iomem=relaxed',
  {
    async 'the contract over the BAR, with a driver bound'(t, vm) {
      await vm.must(CLAIM_CX3);
      await checkContract(t, vm, CX3, { access: 'bar', driver: 'hilscher' });
      t.equal((await barFinding(vm, CX3)).state, 'ok');
    },
  },
  { kernelOptions: 'iomem=relaxed' },
);
