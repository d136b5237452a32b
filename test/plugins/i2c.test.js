import { readFileSync } from 'node:fs';
import t from 'tap';
import { runCommand } from '../support/command.js';
import { openSim } from '../support/lab.js';
import { fixture, scratchFile } from '../support/paths.js';
import { savedAs } from '../support/saved-as.js';

const board = fixture('board-v1.toml');
delete process.env.MFTSH_BOARD;

t.test('a scan of the simulated bus', async (t) => {
  const present = (...addresses) => addresses.map((address) => ({ address, state: 'present' }));
  t.strictSame(await openSim(t, 'sim:cx5').dev.i2c.scan(), present(0x48, 0x50, 0x56, 0x70));
  t.strictSame(await openSim(t, 'sim:cx7').dev.i2c.scan(), present(0x47, 0x50, 0x56, 0x70));
});

t.test('reads and writes', async (t) => {
  const { dev } = openSim(t, 'sim:cx5');
  const wide = { offsetBytes: 4 };
  t.equal(dev.i2c.read(0x48, 0xf0014, 4, wide).toString('hex'), '0000020d');
  t.throws(() => dev.i2c.read(0x48, 0xf03f0, 32, wide), {
    code: 'permission',
    message: /semaphore/,
  });
  t.throws(() => dev.i2c.write(0x56, 0, [1]), { code: 'permission' });
  t.throws(() => dev.i2c.route('module1', { board }), { code: 'permission' });
  dev.allow('write');
  dev.i2c.write(0x56, 0xfe, Uint8Array.of(1, 2));
  t.equal(dev.i2c.read(0x56, 0xfd, 3).toString('hex'), '000102');
  t.throws(() => dev.i2c.read(0x56, 0x100, 1), { message: /wider than 8 bits/ });
  t.throws(() => dev.i2c.read(0xa0, 0, 1), { message: /7-bit/ });
  t.throws(() => dev.i2c.write(0x57, 0, [1]), { code: 'no-device', message: /0x57/ });
  t.throws(() => dev.i2c.write(0x56, 0, new Uint8Array(8192)), { message: /not 8193/ });
});

t.test('the i2c command', async (t) => {
  const { session } = openSim(t, 'sim:cx5');
  const i2c = async (line) => (await runCommand(session, `i2c ${line}`, 'sim:cx5')).text;
  await i2c('-d 2 sim:cx5 w 0x56 0x00 0x1234');
  await i2c('-x 5 write 56 10 013C20343B');
  t.equal(await i2c('-d 2 r 56 0'), '3412', 'as the vendor documents it');
  t.equal(await i2c('r 56 11'), '3C');
  t.equal(await i2c('-a 0 -x 3 r 56 ffff'), '20343B', 'no offset: it goes on from the last');
  t.equal(await i2c('-a 4 -x 4 r 48 f0014'), '0000020D');
  const refusals = {
    '-d 2 -x 2 r 56 0': /either -d or -x/,
    '-a 3 r 56 0': /address width/,
    '-x 0 r 56 0': /data length/,
    'r a0 0': /0xa0 is not from/,
    'r 56 100': /wider than 8 bits/,
    'r 56 0 1': /Extra/,
    'w 56 0': /Missing data/,
    'w 56 0 0x100': /wider than 8 bits/,
    '-x 2 w 56 0 123': /exactly 4/,
    'sim:cx5 x 56 0': /neither read nor write/,
  };
  for (const [line, message] of Object.entries(refusals))
    await t.rejects(i2c(line), { code: 'usage', message }, line);
});

t.test('routing', async (t) => {
  const { dev, session } = openSim(t, 'sim:cx5', { allow: ['write'] });
  const channels = () => dev.i2c.read(0x70, 0, 1, { offsetBytes: 0 })[0];
  await runCommand(session, `mlxi2c -d sim:cx5 --board ${board} p MARKED`);
  t.strictSame([channels(), dev.i2c.read(0x56, 0x10, 1)[0]], [2, 0xab]);
  for (const [form, bytes] of Object.entries(savedAs(readFileSync(board, 'utf8')))) {
    t.equal(dev.i2c.route('module0', { board: scratchFile('b.toml', bytes) })[0].data[0], 1, form);
  }
  const byteFor = (mux, channel) => dev.i2c.route([{ address: 0x70, mux, channel }])[0].data[0];
  t.strictSame([byteFor('pca9547', 5), byteFor('pca9544', 2), byteFor('pca9546', 3)], [0x0d, 6, 8]);
  dev.i2c.route('nothing', { board });
  t.throws(() => dev.i2c.read(0x50, 0, 1), { code: 'no-device' });

  t.throws(() => dev.i2c.route('fan'), { code: 'no-public-mechanism', hint: /--board/ });
  t.throws(() => dev.i2c.route('fan', { board }), { hint: /module0, module1/ });
  const first = '{ address = 0x70, data = [1] }';
  const mistakes = {
    '{ address = 0x70, mux = "pca9546", channel = 4 }':
      /components.a.1: a pca9546 has channels 0 to 3/,
    '{ address = 0xe0, data = [1] }': /a.1.address: it must be a 7-bit/,
    '{ address = 0x70, data = [256] }': /a.1.data.0: it must be a byte/,
    '{ address = 0x70, mux = "pca9999", channel = 0 }': /a.1.mux/,
  };
  for (const [hop, message] of Object.entries(mistakes)) {
    const bad = scratchFile('b.toml', `[components]\na = [${first}, ${hop}]`);
    t.throws(() => dev.i2c.route('a', { board: bad }), { code: 'bad-file', message });
  }
  t.equal(channels(), 0, 'a bad file made no write');
  t.throws(() => dev.i2c.route([0x70, 0x71].map((address) => ({ address, data: [1] }))), {
    message: /0x71.*step 2 of 2/,
  });
});
