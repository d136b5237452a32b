import t from 'tap';
import { filler } from '../../transports/sim/card/cr-memory.ts';
import { accessesOf, openSim } from '../support/lab.js';
import { scratch, scratchFile } from '../support/paths.js';
import { mftsh } from '../support/run.js';
import { savedAs } from '../support/saved-as.js';

const PATHS = [
  'cx5',
  'cx5,fault=slow-flag',
  'cx3',
  'cx3,bar=off',
  'cx3,bar=off,gateway=write-only',
];

for (const model of PATHS) {
  t.test(`reads and writes on ${model}`, async (t) => {
    const { dev } = openSim(t, `sim:${model}`, { allow: ['write'] });
    const expected = Array.from({ length: 300 }, (_, at) =>
      filler(0x2000 + at * 4, dev.info.hardwareId),
    );
    t.strictSame(dev.cr.readBlock(0x2000, 300), expected);
    t.equal(dev.cr.read(0x2004), expected[1]);
    dev.cr.writeBlock(0x1000, [0xfedcba98, 2]);
    dev.cr.setField(0x1000, 8, 4, 0x1);
    t.equal(dev.cr.field(0x1000, 28, 4), 0xf);
    const steps = [0x1000, { write: 0x1004, value: 6 }, { poll: 0x1004, mask: 2, equals: 2 }];
    t.strictSame(dev.cr.batch(steps), [0xfedcb198, 6]);
    t.throws(() => dev.cr.batch([{ poll: 0x1004, equals: 7, timeoutMs: 5 }]), {
      code: 'timeout',
      message: /0x1004 still reads 0x00000006/,
    });
  });
}

t.test('other VSEC spaces', async (t) => {
  const { dev } = openSim(t, 'sim:cx5');
  t.equal(dev.cr.read(0x1000, { space: 'icmd' }), 0x340);
  t.throws(() => dev.cr.read(0, { space: 'mac' }), { message: /no address space 0xf/ });
});

t.test('a bad address or value is refused before any access', async (t) => {
  const { dev, card } = openSim(t, 'sim:cx5', { allow: ['write'] });
  const before = accessesOf(card);
  const refusal = { code: 'bad-argument' };
  for (const address of [2, -4, 1.5, NaN, '2', '4x', null, undefined, 4n, 2 ** 32, 2 ** 30]) {
    t.throws(() => dev.cr.read(address), refusal, `read ${address}`);
    t.throws(() => dev.cr.write(address, 0), refusal, `write ${address}`);
  }
  for (const value of [-(2 ** 31) - 1, 2 ** 32, 0.5, 'one', undefined]) {
    t.throws(() => dev.cr.write(0, value), refusal, `value ${value}`);
    t.throws(() => dev.cr.writeBlock(0, [1, value]), refusal, `block with ${value}`);
  }
  t.throws(() => dev.cr.readBlock(2 ** 30 - 4, 2), { message: /past the last address/ });
  t.throws(() => dev.cr.setField(0, 0, 4, 16), { message: /0x10 does not fit in 4 bits/ });
  t.throws(() => dev.cr.field(0, 30, 4), refusal);
  t.throws(() => dev.cr.batch([{ write: 0, value: 1 }, 6]), { message: /steps\[1\]/ });
  t.equal(accessesOf(card), before);
});

t.test('a device opens read-only', async (t) => {
  const { dev, card } = openSim(t, 'sim:cx3');
  const before = accessesOf(card);
  const refusal = { code: 'permission', hint: /--allow write/ };
  t.throws(() => dev.cr.write(0x1000, 1), refusal);
  t.throws(() => dev.cr.batch([0, { write: 0x1000, value: 1 }]), refusal);
  t.throws(() => dev.cr.read(0xf03fc), { ...refusal, message: /takes the flash semaphore/ });
  t.throws(() => dev.cr.readBlock(0xf0300, 64), refusal);
  t.throws(() => dev.allow('everything'), { message: /not a permission/ });
  t.equal(accessesOf(card), before);
  dev.allow('write');
  t.strictSame(dev.cr.batch([0xf03fc, 0xf03fc, { write: 0xf03fc, value: 0 }]), [0, 1]);
  dev.close();
  t.throws(() => dev.cr.read(0), { code: 'closed' });
});

t.test('the command', async (t) => {
  const card = `sim:cx3,state=${scratch()}`;
  const mcra = (...args) => mftsh(['mcra', card, ...args]);
  t.strictSame(mcra('0x1000,8', '0x11', '022'), { status: 0, stdout: '', stderr: '' });
  t.equal(mcra('0x1000,8').stdout, '0x00001000 0x00000011\n0x00001004 0x00000012\n');
  t.equal(mcra('4096.4:4', '--json').stdout, '{"address":4096,"bit":4,"width":4,"value":1}\n');
  for (const [args, reason] of [
    [['0x1001'], /multiple of 4/],
    [['zz'], /Bad address: zz/],
    [['0x1000', '0x100000000'], /wider than 32 bits/],
    [['0x1000.30:4'], /Bad bit range/],
    [['0x1000,8', '1'], /needs 2 dwords/],
    [['0x1000', '1', '2'], /Extra argument/],
  ]) {
    t.match(mcra(...args), { status: 1, stdout: /^$/, stderr: reason });
  }
  t.equal(mcra('0x1000').stdout, '0x00000011\n', 'no refused line wrote');
});

t.test('a path file, however it was saved', async (t) => {
  for (const [how, bytes] of Object.entries(savedAs('chip.id 0xf0014.0 8\n'))) {
    const { stdout } = mftsh(['mcra', '-a', scratchFile('paths', bytes), 'sim:cx5', 'chip.id']);
    t.equal(stdout, '0x0000000d\n', how);
  }
});
