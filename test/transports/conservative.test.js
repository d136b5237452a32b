import t from 'tap';
import { read } from '../../transports/core/batch.ts';
import { setConservative, takeConservativeFlag } from '../../transports/core/conservative.ts';
import { openInband, watchMads } from '../support/inband.js';
import { openSim } from '../support/lab.js';

t.afterEach(() => setConservative(false));

t.test('in-band, each MAD waits for the last, and none packs records', async (t) => {
  const scattered = Array.from({ length: 20 }, (_, index) => read(0x1000 + index * 0x40));
  const batch = [...scattered, read(0x2000, 200), read(0x900000, 3)];
  const [usual, conservative] = [false, true].map((mode) => {
    setConservative(mode);
    const { target, subnet } = openInband(t, 'sim:cx5');
    const sent = watchMads(subnet);
    const values = target.capabilities.cr.run(batch);
    const records = sent.filter(({ modifier }) => ((modifier >> 22) & 3) === 2);
    return {
      values,
      inFlight: Math.max(...sent.map((each) => each.inFlight)),
      records: records.map(({ modifier }) => (modifier >> 16) & 0x3f),
    };
  });
  t.strictSame(conservative, { values: usual.values, inFlight: 0, records: [1, 1, 1] });
  t.ok(usual.inFlight > 0 && Math.max(...usual.records) > 1);
});

t.test('every gateway gives the same answers either way', async (t) => {
  for (const name of ['sim:cx5', 'sim:cx5,gateway=old', 'sim:cx3pro', 'sim:cx3pro,bar=off']) {
    const answers = [];
    for (const mode of [false, true]) {
      setConservative(mode);
      const { dev, card } = openSim(t, name, { allow: ['write', 'flash'] });
      dev.cr.writeBlock(0x1000, [1, 2, 3]);
      await dev.flash.write(0x100000, Uint8Array.of(4, 5));
      const seen = [dev.cr.readBlock(0x1000, 3), await dev.flash.read(0x100000, 2)];
      const firmware = dev.reg.raw(0x9020, new Uint8Array(160)).subarray(0, 0x10);
      answers.push({ seen: [...seen, firmware], calls: card.referee.configCalls });
    }
    t.strictSame(answers[1].seen, answers[0].seen, name);
    t.strictSame(answers[1].seen.slice(0, 2), [[1, 2, 3], Buffer.of(4, 5)]);
    t.not(answers[1].calls, answers[0].calls);
  }
});

t.test("the flag is taken wherever it stands, but not from another program's words", async (t) => {
  t.strictSame(takeConservativeFlag(['sim', 'exec', '--', '--conservative']).length, 4);
  t.equal(process.env.MFTSH_CONSERVATIVE, '');
  t.strictSame(takeConservativeFlag(['flint', '-conservative', 'q']), ['flint', 'q']);
  t.equal(process.env.MFTSH_CONSERVATIVE, '1');
});
