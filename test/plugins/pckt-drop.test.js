import t from 'tap';
import { openSim } from '../support/lab.js';
import { jsonLines, mftsh, until } from '../support/run.js';

const allow = ['inject'];

t.test("the peer's error counter rises by exactly the number dropped", async (t) => {
  const { dev } = openSim(t, 'sim:cx5');
  t.throws(() => dev.inject.drop(), { code: 'permission' });
  dev.allow('inject');
  dev.inject.drop({ port: 1, count: 31 });
  await until(
    () => !dev.inject.status(1)[0].armed,
    () => 'the packets',
  );
  t.strictSame(
    [1, 2].map((port) => dev.port.counters(port).rxErrors),
    [0, 31],
  );
  t.throws(() => dev.inject.drop({ count: 32 }), { code: 'bad-argument' });
  t.throws(() => dev.inject.drop({ port: 3 }), { message: /has no port 3/ });
});

t.test('an idle port stays armed until it is disarmed', async (t) => {
  const lines = [
    'pckt_drop -p b -m EDP --count 2 --wait 0.05',
    'pckt_drop -p 1 --disarm',
    'pckt_drop --status',
  ];
  t.equal(
    mftsh(['-d', 'sim:cx5,fault=idle-ports'], { input: lines.join('\n') }).stdout,
    [
      '1: armed, 2 packet(s) still to spoil',
      '2: armed, 2 packet(s) still to spoil',
      '1: not armed',
      '1: not armed',
      '2: armed, 2 packet(s) still to spoil',
    ]
      .map((line) => `Port ${line}\n`)
      .join(''),
  );
});

t.test('bit errors stop by themselves', async (t) => {
  const { dev } = openSim(t, 'sim:spectrum2', { allow });
  dev.inject.bitErrors(2, 3e-8, 0.1);
  await until(
    () => !dev.inject.status(2)[0].bitErrors,
    () => 'the end',
  );
  t.equal(dev.port.counters(1).symbolErrors, 300);
  t.has(dev.inject.bitErrors(2, 1e-9, 600), [{ bitErrors: true }]);
  t.has(dev.inject.disarm(), [{ bitErrors: false }, { bitErrors: false }]);
  t.throws(() => dev.inject.bitErrors(1, 1e-9, 656), { code: 'bad-argument' });
  t.throws(() => dev.inject.bitErrors(1, 0.1, 1), {
    status: 4,
    message: /rate is out of its range/,
  });
});

t.test('the card is asked first', async (t) => {
  const drop = (name) => openSim(t, name, { allow }).dev.inject.drop();
  t.throws(() => drop('sim:cx3pro'), { code: 'no-public-mechanism' });
  t.throws(() => drop('sim:cx5,fault=no-injection'), { message: /offers no error injection/ });
  t.throws(() => drop('sim:spectrum2'), { message: /cannot spoil data packets/ });
  const { dev } = openSim(t, 'sim:cx5', { allow: ['inject', 'write'] });
  dev.reg.set('PAOS', { local_port: 2, admin_status: 2, ase: 1 });
  t.throws(() => dev.inject.drop(), { message: /port 1: the port is not up/ });
  t.match(mftsh(['pckt_drop', '-d', 'sim:cx5', '-m', 'XYZ']).stderr, /Bad mode/);
});

t.test('a plugin can supply the mechanism', async (t) => {
  const left = {};
  const packetDrop = () => ({
    ports: [1],
    arm: (port, count) => (left[port] = count),
    remaining: (port) => left[port],
  });
  const { dev } = openSim(t, 'sim:cx3pro', {
    allow,
    plugins: [{ name: 'own', backends: [{ chips: ['cx3pro'], packetDrop }] }],
  });
  t.strictSame(dev.inject.drop({ count: 4 }), [
    { port: 1, armed: true, remaining: 4, bitErrors: false },
  ]);
});

t.test('top turns counters into rates, and shows why a card gives none', async (t) => {
  const [first, second] = jsonLines(mftsh(['--sim', 'top', '--interval', '0.2', '--json']).stdout);
  t.has(first[0], {
    device: 'sim:cx5',
    temperatureC: 47,
    ports: [{ state: 'up', txBitsPerSecond: null }],
  });
  const { txBitsPerSecond, errorsPerSecond } = second[2].ports[0];
  t.ok(txBitsPerSecond > 1e8 && txBitsPerSecond < 1e10 && errorsPerSecond === 0);
  t.match(second[4], { temperatureC: null, problem: /recovery mode/ });
});
