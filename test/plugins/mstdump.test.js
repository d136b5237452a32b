import t from 'tap';
import { filler } from '../../transports/sim/card/cr-memory.ts';
import { openSim } from '../support/lab.js';
import { scratch, scratchFile } from '../support/paths.js';
import { mftsh } from '../support/run.js';
import { savedAs } from '../support/saved-as.js';

const LIST = '0x1000,2,\n# a comment\n0x2000,1,risky\n0xf0014,1,EMPTY\n';
const list = scratchFile('list.csv', LIST);
const shapeOf = (blocks) => blocks.map(({ address, values }) => [address, values.length]);

t.test('the list, its marks, and the scratchpad chain', async (t) => {
  const { dev } = openSim(t, 'sim:cx5');
  const blocks = await dev.dump.cr({ list });
  t.strictSame(shapeOf(blocks), [
    [0x1000, 2],
    [0xf0014, 1],
    [0xfd000, 8],
  ]);
  t.strictSame(blocks[0].values, [filler(0x1000, 0x20d), filler(0x1004, 0x20d)]);
  t.strictSame(shapeOf(await dev.dump.cr({ list, full: true }))[1], [0x2000, 1]);
});

t.test('a list reads the same however it was saved', async (t) => {
  const { dev } = openSim(t, 'sim:cx3');
  const expected = await dev.dump.cr({ list });
  for (const [how, bytes] of Object.entries(savedAs(LIST))) {
    t.strictSame(await dev.dump.cr({ list: scratchFile('list.csv', bytes) }), expected, how);
  }
});

t.test('bad lists', async (t) => {
  const { dev } = openSim(t, 'sim:cx3');
  for (const [text, message] of [
    ['0x0,1,\n0x1001,1,\n', /line 2: .* aligned/],
    ['0x0,many,\n', /line 1: .* count/],
    ['0x0,99999999999,\n', /at most 16777216 dwords/],
    ['', /lists no address/],
    ['0xf03fc,1,\n', /takes the flash semaphore/],
  ]) {
    await t.rejects(dev.dump.cr({ list: scratchFile('list.csv', text) }), { message });
  }
});

t.test('a broken chain is reported after the rest is printed', async (t) => {
  const card = `sim:cx5,state=${scratch()}`;
  mftsh(['mcra', card, '0x20', '0x3']);
  t.match(mftsh(['mstdump', card, '--list', list]), {
    status: 1,
    stdout: /0x000f0014 0x0000020d\n$/,
    stderr: /chain is corrupt at 0x18/,
  });
});

t.test('without a list it names the package', async (t) => {
  const env = { MFTSH_VENDOR_DATA: scratch() };
  t.match(mftsh(['mstdump', 'sim:cx3'], { env }), { status: 1, stderr: /Install an mstflint/ });
  t.match(mftsh(['mstdump']), { status: 2, stderr: /Missing device/ });
});
