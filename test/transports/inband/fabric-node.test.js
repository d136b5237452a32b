import t from 'tap';
import { heldNow, releaseEverything } from '../../../transports/core/holdings.ts';
import { openInband, watchMads } from '../../support/inband.js';

const nodeOf = (t, name, options) => {
  const rig = openInband(t, name, options);
  return { ...rig, ...rig.target.capabilities };
};

t.test('a software reset, and its guard', async (t) => {
  const { fabricNode, cr, card, node, subnet } = nodeOf(t, 'sim:is4');
  cr.write(0x2000, 1);
  t.equal(fabricNode.softReset(), 15);
  t.equal(card.cr.written.size, 0);
  t.intercept(process, 'env', { value: { ...process.env, MTCR_SWRESET_TIMER: '256' } });
  t.throws(() => fabricNode.softReset(), { message: /MTCR_SWRESET_TIMER must be from 0 to 255/ });
  process.env.MTCR_SWRESET_TIMER = '2';
  watchMads(subnet, (mad) => (mad.class === 1 ? 'lose-request' : undefined));
  t.throws(() => fabricNode.softReset(), { code: 'timeout', message: /SwitchInfo/ });
  watchMads(subnet, (mad) => (mad.method === 2 ? 'lose-answer' : undefined));
  t.throws(() => fabricNode.softReset(), { code: 'outcome-unknown' });
  t.strictSame(node.resets, [15, 2]);

  for (const [name, options, message] of [
    ['sim:switchib', { traits: { managed: true } }, /is a managed switch/],
    ['sim:switchib', { as: 'ibdr-0.1.2' }, /directed route/],
    ['sim:cx5', {}, /only a switch/],
  ]) {
    const refusing = nodeOf(t, name, options);
    t.throws(() => refusing.fabricNode.softReset(), { code: 'unsupported', message });
    t.strictSame(refusing.node.resets, []);
  }
  const willing = nodeOf(t, 'sim:quantum', { traits: { managed: true, managedReset: true } });
  t.equal(willing.fabricNode.softReset(), 2);
  t.strictSame(willing.node.resets, [2]);
});

/** Lets a test move the clock that both the host and the card read. */
function fakeClock(stepMs) {
  const clock = { now: 0 };
  const real = performance.now;
  performance.now = () => (clock.now += stepMs);
  return { clock, restore: () => (performance.now = real) };
}

t.test('a lease keeps others out, is extended by any access, and is given back', async (t) => {
  const { fabricNode, cr, card, transport, target } = nodeOf(t, 'sim:cx5');
  const rival = transport.open('iblid-3').capabilities.fabricNode;
  const isHeld = () => card.semaphores.isHeld('semaphore 0x10');
  const { clock, restore } = fakeClock(20);
  try {
    t.equal(fabricNode.lease(0x10), true);
    t.equal(fabricNode.lease(0x10), true);
    rival.endLease(0x10);
    for (let round = 0; round < 3; round++) {
      clock.now += 30_000;
      cr.read(0);
    }
    t.throws(() => rival.lease(0x10), { code: 'semaphore-held' });

    clock.now += 60_000;
    t.equal(rival.lease(0x10), true, 'an idle lease runs out');
    t.throws(() => cr.write(0x2000, 1), { code: 'semaphore-held', message: /ran out/ });
    t.equal(card.cr.written.size, 0, 'and no work goes on without it');
  } finally {
    restore();
  }
  fabricNode.endLease(0x10);
  t.ok(isHeld());
  for (const end of [() => rival.endLease(0x10), releaseEverything, () => target.close()]) {
    end();
    t.notOk(isHeld());
    t.strictSame(heldNow(), []);
    fabricNode.lease(0x10);
  }
});

t.test('a lease that ran out is not taken again in silence', async (t) => {
  const { fabricNode, cr, card } = nodeOf(t, 'sim:cx5');
  const { clock, restore } = fakeClock(20);
  try {
    fabricNode.lease(0x10);
    clock.now += 60_000;
    t.throws(() => cr.write(0x2000, 1), { code: 'semaphore-held', message: /ran out/ });
  } finally {
    restore();
  }
  t.equal(card.cr.written.size, 0);
});

t.test('a node without leases says so', async (t) => {
  t.equal(nodeOf(t, 'sim:switchib').fabricNode.lease(0x10), false);
  t.equal(nodeOf(t, 'sim:cx5').fabricNode.lease(0x20), false);
});

t.test('ICMD is locked as the vendor locks it', async (t) => {
  for (const [name, traits, leaseMads] of [
    ['sim:cx4', {}, 2],
    ['sim:cx4', { leases: false }, 0],
    ['sim:cx5', {}, 0],
  ]) {
    const { icmd, subnet, card } = nodeOf(t, name, { traits });
    const sent = watchMads(subnet);
    const reply = icmd.send({ opcode: 0x8007, input: Buffer.alloc(0), outputBytes: 0x24 });
    t.equal(reply.toString('latin1', 0x14, 0x22), card.board.psid);
    t.equal(sent.filter((mad) => mad.attribute === 0xff53 && mad.method === 2).length, leaseMads);
  }
});
