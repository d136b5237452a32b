import fc from 'fast-check';
import t from 'tap';
import { poll, read, write } from '../../../transports/core/batch.ts';
import { pendingSignal } from '../../../transports/core/interruption.ts';
import { inbandLab, openInband, watchMads } from '../../support/inband.js';

const FLASH_SEMAPHORE = 0xf03fc;
const scattered = (count) => Array.from({ length: count }, (_, n) => read(0x4000 + n * 16));
const crOf = (t, name, options) => {
  const rig = openInband(t, name, options);
  return { ...rig, cr: rig.target.capabilities.cr };
};

t.test("the carriers are probed in the vendor's order", async (t) => {
  for (const [model, name, access, expected] of [
    ['cx5', 'lid-3', 'mad-class-a', ['a/50']],
    ['is4', 'lid-3', 'mad-class-9', ['a/50', '1/11', '9/50']],
    ['connectib', 'lid-3', 'smp', ['a/50', '1/11', '1/ff50']],
    ['cx5', 'iblid-3', 'smp', ['1/ff50']],
    ['cx5', 'ibdr-0.1.2', 'directed-smp', ['81/ff50']],
  ]) {
    const { subnet, transport } = inbandLab(`sim:${model}`);
    const sent = watchMads(subnet);
    t.match(transport.open(name), { access, identity: { chip: { key: model } } });
    t.strictSame(
      sent.map((mad) => `${mad.class.toString(16)}/${mad.attribute.toString(16)}`),
      expected,
    );
  }
  const { subnet, transport } = inbandLab('sim:cx2');
  watchMads(subnet, (mad) => (mad.class === 9 ? undefined : 'lose-request'));
  t.equal(transport.open('lid-3').access, 'mad-class-9', 'class 9 where NodeInfo fails too');
});

t.test('the MADs are those that mstmcra and vendstat send', async (t) => {
  const { cr, subnet } = crOf(t, 'sim:cx5');
  const sent = watchMads(subnet);
  cr.read(0xf0014);
  cr.write(0x2000, 0xcafe1234);
  cr.run([read(0x1000, 75)]);
  cr.write(0x900000, 5);
  cr.run([read(0x900000, 2)]);
  t.strictSame(
    sent.map(({ method, modifier, mad }) => [
      method,
      modifier,
      mad.toString('hex', 32).replace(/(0{8})*$/, ''),
    ]),
    [
      [1, 0x0f010014, ''],
      [2, 0x00012000, 'cafe1234'],
      [1, 0x00381000, ''],
      [1, 0x001310e0, ''],
      [2, 0x00810000, '0090000000000005ffffffff'],
      [1, 0x00820000, '0090000000000000ffffffff0090000400000000ffffffff'],
    ],
  );
});

t.test('any batch does what its steps do one dword at a time', async (t) => {
  const address = fc
    .tuple(fc.constantFrom(0x4000, 0x7fff00, 0xfffff000), fc.nat(100))
    .map(([base, index]) => base + index * 4);
  const reads = fc.tuple(address, fc.oneof(fc.nat(5), fc.nat(130))).map((args) => read(...args));
  const values = fc.array(fc.nat(0xffffffff), { maxLength: 70, size: 'max' });
  const writes = fc.tuple(address, values).map((args) => write(...args));
  const batches = fc.oneof(
    fc.array(fc.oneof(reads, writes)),
    fc.array(reads, { minLength: 16, maxLength: 30 }),
  );
  for (const [model, as] of [
    ['sim:cx5', 'lid-3'],
    ['sim:is4', 'lid-3'],
    ['sim:cx5', 'ibdr-0.1.2'],
  ]) {
    const { cr, card } = crOf(t, model, { as });
    const twin = inbandLab(model).card;
    const onTwin = ({ kind, address, count, values }) =>
      kind === 'read'
        ? Array.from({ length: count }, (_, n) => twin.cr.read(address + n * 4))
        : (values.forEach((value, n) => twin.cr.write(address + n * 4, value)), []);
    const agrees = (batch) => cr.run(batch).join() === batch.flatMap(onTwin).join();
    t.doesNotThrow(() => fc.assert(fc.property(batches, agrees), { seed: 7, numRuns: 40 }));
    t.equal([...card.cr.written].join(), [...twin.cr.written].join());
  }
});

t.test('short reads share a MAD, if the node is seen to take records', async (t) => {
  for (const [takesRecords, mads] of [
    [true, 2 + 2],
    [false, 3 + 1 + 36],
  ]) {
    const { cr, card, subnet } = crOf(t, 'sim:cx5');
    const isRecords = ({ modifier }) => modifier & 0x800000;
    const sent = watchMads(subnet, (mad) =>
      !takesRecords && isRecords(mad) ? 'lose-request' : undefined,
    );
    const batch = scattered(36);
    t.strictSame(
      [...cr.run(batch)],
      batch.map(({ address }) => card.cr.read(address)),
    );
    t.equal(sent.length, mads);
  }
});

t.test('reads overlap, but a write or a semaphore goes alone and in its turn', async (t) => {
  const { cr, subnet } = crOf(t, 'sim:cx3');
  const sent = watchMads(subnet);
  const results = cr.run([
    read(0x1000, 56 * 10),
    read(FLASH_SEMAPHORE),
    read(0x1000, 57),
    write(FLASH_SEMAPHORE, 0),
    read(0x1000),
  ]);
  t.equal(results[560], 0, 'the semaphore was free');
  t.strictSame(
    sent.map(({ inFlight }) => inFlight),
    [0, 1, 2, 3, 4, 5, 6, 7, 7, 7, 0, 0, 1, 0, 0],
  );

  sent.length = 0;
  cr.run([...scattered(20), read(FLASH_SEMAPHORE), ...scattered(20)]);
  cr.write(FLASH_SEMAPHORE, 0);
  t.strictSame(
    sent.slice(2, -1).map(({ inFlight, modifier }) => [inFlight, modifier]),
    [
      [0, 0x920000],
      [1, 0x820000],
      [0, 0x0f0103fc],
      [0, 0x920000],
      [1, 0x820000],
    ],
  );
});

t.test('a lost read is repeated, and late or stray answers match nothing', async (t) => {
  const { cr, card, subnet } = crOf(t, 'sim:cx5');
  const expected = Array.from({ length: 500 }, (_, n) => card.cr.read(0x1000 + n * 4));
  const sent = watchMads(subnet, (_, index) => {
    subnet.arrivals.reverse();
    subnet.arrivals.push(...subnet.arrivals.slice(0, 1));
    return { 2: 'lose-request', 5: 'lose-answer' }[index];
  });
  t.strictSame([...cr.run([read(0x1000, 500)])], expected);
  t.equal(sent.length, 9 + 2);
  t.equal(cr.read(0xf0014), 0x20d);
});

t.test('a write with no answer is unknown, is sent once, and ends its batch', async (t) => {
  for (const [mishap, stored] of [
    ['lose-answer', [[0x2000, 1]]],
    ['lose-request', []],
  ]) {
    const { cr, card, subnet } = crOf(t, 'sim:cx5');
    const sent = watchMads(subnet, () => mishap);
    t.throws(() => cr.run([write(0x2000, 1), write(0x2004, 2)]), {
      code: 'outcome-unknown',
      message: 'lid-3: the outcome of a write of 0x2000 is unknown: no answer came',
    });
    t.equal(sent.length, 1);
    t.strictSame([...card.cr.written], stored);
  }
});

t.test('so is the read of a semaphore', async (t) => {
  const { dev, card, subnet } = crOf(t, 'sim:cx3', { faulty: true });
  const sent = watchMads(subnet, ({ modifier }) =>
    modifier === 0x0f0103fc ? 'lose-answer' : undefined,
  );
  t.throws(() => dev.flash.info(), { code: 'outcome-unknown', hint: /mcra lid-3 0xf03fc 0/ });
  t.equal(sent.filter(({ modifier }) => modifier === 0x0f0103fc).length, 1);
  t.ok(card.semaphores.isHeld('flash'), 'it may be held by another tool, so it is not freed');
});

t.test('a write that a busy node discarded goes again, and a refusal is named', async (t) => {
  const { cr, card, node } = crOf(t, 'sim:cx5');
  const answer = node.answer.bind(node);
  const statuses = [1, 1, 0, 0x1c];
  node.answer = (mad) => {
    const status = statuses.shift();
    return status === 0 ? answer(mad) : ((mad[3] = 0x81), mad.writeUInt16BE(status, 4), true);
  };
  cr.write(0x2000, 9);
  t.equal(card.cr.read(0x2000), 9);
  t.throws(() => cr.write(0x2000, 1), { code: 'io', status: 0x1c, message: /bad field/ });
  node.answer = () => true;
  t.throws(() => cr.read(0x2000), { code: 'bad-reply' });
  t.throws(() => cr.write(0x2000, 1), { code: 'outcome-unknown' });
});

t.test('a dead node gives a named error, even if the kernel reports nothing', async (t) => {
  t.intercept(process, 'env', {
    value: { ...process.env, MTCR_IB_TIMEOUT: '5', MTCR_IB_RETRIES: '2' },
  });
  const { cr, subnet, transport } = crOf(t, 'sim:cx5');
  t.throws(() => transport.open('lid-9'), {
    code: 'no-device',
    message: 'nothing answers at lid-9',
  });
  t.match(transport.diagnose('lid-9'), [{ state: 'ok' }, { path: 'in-band', state: 'failed' }]);
  watchMads(subnet, () => 'silence');
  t.throws(() => cr.read(0), { code: 'timeout', message: /a read of 0x0 in 2 tries/ });
  t.throws(() => cr.write(0x2000, 0), { code: 'outcome-unknown' });
  t.throws(() => inbandLab('sim:cx5,fault=secure-host').transport.open('lid-3'), {
    code: 'secure-host',
  });
  t.throws(() => inbandLab('sim:cx5', { crClasses: [] }).transport.open('lid-3'), {
    code: 'unsupported',
    message: /device id 0x1017, but it refused/,
  });
});

t.test('Ctrl-C ends the wait for a dead node', async (t) => {
  const { cr, subnet } = crOf(t, 'sim:cx5');
  watchMads(subnet, () => ((pendingSignal[0] = 2), 'silence'));
  t.throws(() => cr.read(0), { code: 'interrupted' });
  pendingSignal[0] = 0;
});

t.test('polls, and batches that are refused whole', async (t) => {
  const { cr, subnet } = crOf(t, 'sim:cx5');
  const until = (equals) => poll(0x2000, { mask: 0xf, equals, timeoutMs: 5, what: 'the flag' });
  t.strictSame(
    [...cr.run([write(0x2000, 0x13), read(0xf0014), until(3), read(0x2000)])],
    [0x20d, 0x13, 0x13],
  );
  t.throws(() => cr.run([until(4)]), { code: 'timeout', message: /waiting for the flag/ });
  const sent = watchMads(subnet);
  t.throws(() => cr.run([write(0x2000, 1), read(0, 1, 3)]), { code: 'unsupported' });
  t.throws(() => cr.run([write(0x2000, 1), read(2)]), { code: 'bad-argument' });
  t.equal(sent.length, 0);
});
