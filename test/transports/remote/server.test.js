// Our mtserver, in this process, on a port of loopback that the kernel picks.
import { once } from 'node:events';
import { connect } from 'node:net';
import fc from 'fast-check';
import t from 'tap';
import '../../support/paths.js';
import { hexDword } from '../../../transports/core/bits.ts';
import { Conversation } from '../../../transports/remote/mtserver/conversation.ts';
import { mtserverBus } from '../../../transports/remote/mtserver/i2c-bus.ts';
import { allowedPeers } from '../../../transports/remote/mtserver/peers.ts';
import { MOST_CONNECTIONS, listen } from '../../../transports/remote/mtserver/server.ts';
import { Lab, simTransport } from '../../../transports/sim/transport.ts';
import { checkCardsContent } from '../../support/rig.js';
import { until } from '../../support/run.js';

function offerOf(name, writable = true) {
  const lab = new Lab([name]);
  const { open } = simTransport(lab, true);
  const held = () => lab.status()[0].heldSemaphores;
  return { lab, held, cr: open(name).capabilities.cr, offer: { names: [name], writable, open } };
}

function talkTo(offer) {
  const conversation = new Conversation(offer);
  conversation.answer(`O 1 ${offer.names[0]}`);
  const say = (...requests) => requests.map((each) => conversation.answer(each));
  return { say, close: () => conversation.close() };
}

async function serve(t, offer, idleMs = 600_000) {
  const server = await listen({ bind: '127.0.0.1', port: 0, peers: [], idleMs }, offer, t.fail);
  const sockets = [];
  t.teardown(() => (sockets.forEach((each) => each.destroy()), server.close()));
  return async (text) => {
    const socket = connect({ host: '127.0.0.1', port: server.address().port });
    let received = '';
    sockets.push(socket.on('data', (bytes) => (received += bytes)).on('error', () => undefined));
    const replies = () => received.split('\0').slice(0, -1);
    const closed = new Promise((done) => socket.on('close', () => done(replies())));
    await once(socket, 'connect');
    socket.write(text);
    const hears = (count) =>
      until(
        () => replies().length >= count,
        () => `${count} replies`,
      );
    return { socket, closed, hears };
  };
}

const framed = (requests) => requests.map((each) => `${each}\0`).join('');

t.test('100 clients, some rude: no wrong value, and no lock left', async (t) => {
  const { lab, held, cr, offer } = offerOf('sim:cx5');
  const dial = await serve(t, offer);
  const garbage = fc.sample(fc.uint8Array({ minLength: 3000, maxLength: 3000 }), {
    seed: 7,
    numRuns: 100,
  });
  const valueOf = (client, round) => hexDword(client * 0x10000 + round);
  cr.write(0xf0420, 1);
  const outcomes = await Promise.all(
    garbage.map(async (noise, client) => {
      const address = 0x1000 + client * 4;
      const rounds = Array.from({ length: 20 }, (_, round) => valueOf(client, round));
      // Each is in another space at times, and tries for a lock that it never frees.
      const requests = rounds.flatMap((value) => [
        `W ${address} ${value}`,
        'A 10',
        `W 16 ${client + 1}`,
        'A 2',
        `R ${address}`,
      ]);
      const expected = ['O 1', ...rounds.flatMap((value) => ['O', 'O', 'O', 'O', `O ${value}`])];
      const { socket, closed, hears } = await dial(
        framed(['O 1 sim:cx5', ...requests, 'R 0xf0400']),
      );
      const endings = [
        () => socket.end(),
        () => socket.end(`W ${address} 0`),
        () => socket.end(noise),
        () => socket.end('R'.repeat(100_000)),
        () => hears(expected.length + 1).then(() => socket.resetAndDestroy()),
      ];
      await endings[client % endings.length]();
      const replies = await closed;
      const isRight = expected.every((reply, at) => replies[at] === reply);
      const extra = replies.slice(expected.length + 1);
      const isExact = [
        !extra.length,
        !extra.length,
        extra.every((each) => each[0] === 'E'),
        `${extra}` === 'E Message too long',
        !extra.length,
      ];
      return (
        isRight && isExact[client % endings.length] && hexDword(cr.read(address)) === rounds.at(-1)
      );
    }),
  );
  t.strictSame(outcomes, Array(100).fill(true));
  await until(() => held().length === 0, held);
  checkCardsContent(t, lab.status());
});

t.test('connections and idle time are bounded', async (t) => {
  const { held, offer } = offerOf('sim:cx3pro');
  const dial = await serve(t, offer);
  const clients = await Promise.all(Array.from({ length: MOST_CONNECTIONS }, () => dial('V\0')));
  await Promise.all(clients.map(({ hears }) => hears(1)));
  t.strictSame(await (await dial('V\0')).closed, []);

  const dialImpatient = await serve(t, offer, 1000);
  const { socket, closed } = await dialImpatient(framed(['O sim:cx3pro', 'R 0xf03a0']));
  const drip = setInterval(() => socket.write('0'), 100);
  t.strictSame(await closed, ['O 0', 'O 0x00000000'], 'bytes that end no request keep no lock');
  clearInterval(drip);
  await until(() => held().length === 0, held);
  const browser = await dialImpatient('POST / HTTP/1.1\r\n\r\n\0O sim:cx3pro\0W 4096 1\0');
  t.strictSame(await browser.closed, []);
});

t.test("a client's locks are given back, and nobody else's", async (t) => {
  const { lab, held, cr, offer } = offerOf('sim:cx5-recovery');
  cr.write(0xf0420, 1);
  const [holder, rival, done] = [talkTo(offer), talkTo(offer), talkTo(offer)];
  done.say('R 0xf0400', 'W 0xf0420 0', 'W 0xf0420 1', 'W 0xf0400 0', 'A 10', 'W 16 7', 'W 16 0');
  holder.say('B 0xf0400 8', 'W 0xf0420 0', 'A 10', 'W 16 7', 'W 16 8');
  rival.say('R 0xf0400', 'A 10', 'W 16 7', 'W 16 9');
  rival.close();
  done.close();
  t.strictSame([held().length, cr.read(0xf0420)], [2, 0]);
  holder.close();
  t.equal(cr.read(0xf0420), 1, 'cache replacement is on again');
  checkCardsContent(t, lab.status());
});

t.test('a refused request changes nothing', async (t) => {
  const { held, cr, offer } = offerOf('sim:cx5');
  const before = cr.read(0x1000);
  const refusals = {
    'U 4096 8 1': 'Invalid data',
    'U 4096 8 1 zz': 'Invalid data',
    'U 4096 516 1': 'Invalid size',
    'W 4096 0x100000000': 'Invalid data',
    'W 4096 1 2': 'Invalid data',
    'W 4097 1': 'Invalid argument',
    'B 4096 6': 'Invalid size',
    'R 08': 'Invalid offset',
    R: 'Invalid offset',
    'A zz': 'Invalid offset',
    'A 7': 'Invalid argument',
  };
  const [writer, reader] = [talkTo(offer), talkTo({ ...offer, writable: false })];
  t.strictSame(
    writer.say(...Object.keys(refusals)),
    Object.values(refusals).map((text) => `E ${text}`),
  );
  const changes = [
    'W 4096 1',
    'U 4096 4 1',
    'R 0xf0400',
    'B 0xf03f0 64',
    'w 1 0x50 1 0 ff',
    'r 1 0x70 1 4',
  ];
  t.strictSame(
    reader.say(...changes),
    changes.map(() => 'E Read-only file system'),
  );
  t.strictSame([cr.read(0x1000), held()], [before, []]);
  t.strictSame(writer.say('U 4096 8 1 2', 'B 4096 8'), ['O', 'O 0x00000001 0x00000002']);
  t.strictSame(writer.say('C', 'O 1 sim:cx7', 'O 1 /etc/passwd'), [
    'O',
    'E No such device',
    'E No such device',
  ]);
  reader.close();
});

t.test('I2C transfers reach the bus as they were asked for', async (t) => {
  const log = [];
  const i2c = {
    probe: (address) => ([0x48, 0x70].includes(address) ? 'present' : 'absent'),
    read: (_, offset, length) => Buffer.from(Array.from({ length }, (_, at) => offset.at(-1) + at)),
    write: (address, bytes) => log.push([address, bytes]),
  };
  const open = () => ({ name: 'bus', identity: null, capabilities: { i2c }, close() {} });
  const { say, close } = talkTo({ names: ['bus'], writable: true, open });
  t.strictSame(say('S', 'r 2 0x50 2 0x110', 'r 1 0x50 65 0', 'w 1 0x50 2 0 ff'), [
    'O 0x48 0x70',
    'O 0x2 1011',
    'E Bad size which should be less than 64',
    'E Bad data section',
  ]);
  const ask = (request) => say(request)[0].slice(2);
  const bus = mtserverBus({ ask, order: ask });
  const counting = (length) => Buffer.from(Array.from({ length }, (_, at) => at));
  t.strictSame([bus.probe(0x48), bus.probe(0x49)], ['present', 'absent']);
  t.strictSame(bus.read(0x50, Buffer.of(0), 200), counting(200));
  for (const length of [0, 3, 65, 68]) bus.write(0x50, counting(length));
  t.strictSame(
    log,
    [0, 3, 65, 68].map((length) => [0x50, counting(length)]),
  );
  t.throws(() => bus.write(0x50, counting(69)), { code: 'bad-argument' });
  close();
});

t.test('peers are addresses and networks', async (t) => {
  const isAllowed = allowedPeers('::', ['192.0.2.0/24', '2001:db8::1']);
  const asked = ['192.0.2.9', '::ffff:192.0.2.9', '2001:db8::1', '192.0.3.9', '127.0.0.1', ''];
  t.strictSame(asked.map(isAllowed), [true, true, true, false, false, false]);
  for (const peer of ['node1', '', '192.0.2.0/33']) {
    t.throws(() => allowedPeers('0.0.0.0', [peer]), { message: /is not an address/ });
  }
  t.throws(() => allowedPeers('::', []), { message: /needs a list of allowed peers/ });
});

t.test('a flash that is still erasing is waited for before it is given back', async (t) => {
  const target = offerOf('sim:cx5-recovery').offer.open('sim:cx5-recovery');
  const { cr } = target.capabilities;
  const QUERY = 0xc0052215;
  const log = [];
  let busyAnswers = 2;
  const run = (batch) => {
    log.push(...batch.flatMap(({ kind, values }) => (kind === 'write' ? values : [])));
    const results = cr.run(batch);
    if (batch.at(-1).address === 0xf0410 && busyAnswers-- > 0)
      results[results.length - 1] |= 1 << 24;
    return results;
  };
  const slow = { addressLimit: cr.addressLimit, hasSpace: () => true, run };
  slow.read = (address) => cr.read(address);
  slow.write = (address, value) => run([{ kind: 'write', space: 2, address, values: [value] }]);
  cr.write(0xf0420, 1);
  const open = () => ({ ...target, capabilities: { cr: slow } });
  const { say, close } = talkTo({ names: ['card'], writable: true, open });
  say('R 0xf0400', 'W 0xf0420 0', `W 0xf0400 ${QUERY}`);
  log.length = 0;
  close();
  t.strictSame(log, [QUERY, QUERY, QUERY, 1, 0]);
});
