import { readFileSync } from 'node:fs';
import t from 'tap';
import { BUILT_IN_PLUGINS } from '../../plugins/built-in.ts';
import { Catalog } from '../../plugins/runtime/catalog.ts';
import { Session } from '../../plugins/runtime/session.ts';
import { toBytes } from '../../transports/core/bits.ts';
import { identify } from '../../transports/core/identity.ts';
import { pciTransport } from '../../transports/pci/transport.ts';
import { collect, labSession, openSim } from '../support/lab.js';
import { needs, program, samples } from '../support/needs.js';
import { sample, scratch } from '../support/paths.js';
import { mftsh, run } from '../support/run.js';

/** Packs a printed reply by hand, so that our own layout is not its own witness. */
function replyIn(file) {
  const rows = readFileSync(sample(`debug/${file}`), 'utf8').matchAll(/^(\w+) +\| (0x\w+)/gm);
  const field = Object.fromEntries([...rows].map(([, name, value]) => [name, Number(value)]));
  return toBytes([
    field.sensor_index,
    field.temperature,
    field.max_temperature,
    field.temperature_threshold_hi,
    field.temperature_threshold_lo,
    0,
    field.sensor_name_hi,
    field.sensor_name_lo,
  ]);
}

function switchAnswering(reply) {
  const target = {
    name: 'switch',
    identity: identify('switch', 0x24d),
    capabilities: { registers: { access: () => reply } },
  };
  const transport = { resolve: (name) => name, open: () => target };
  return new Session(new Catalog(BUILT_IN_PLUGINS), [transport]).open('switch');
}

t.test('the replies of real switches', needs(samples), async (t) => {
  t.equal(switchAnswering(replyIn('mtmp-qm8790.txt')).temp.read(), 54);
  t.equal(switchAnswering(replyIn('mtmp-qm9790.txt')).temp.read(), 57);
});

t.test('eighths of a degree, and below zero', async (t) => {
  t.equal(switchAnswering(toBytes([0, 0x1b1, 0, 0, 0, 0, 0, 0])).temp.read(), 54.125);
  t.equal(openSim(t, 'sim:cx5,temp=-12.5').dev.temp.read(), -12.5);
});

t.test('the command prints a bare number', async (t) => {
  t.strictSame(mftsh(['mget_temp', '-d', 'sim:cx5,temp=61.9']), {
    status: 0,
    stdout: '61\n',
    stderr: '',
  });
  t.match(mftsh(['mget_temp', '-d', 'sim:cx3pro']), {
    status: 1,
    stdout: /^$/,
    stderr: /^-E- .*no other public mechanism/,
  });
});

t.test('every sensor, with a missing reading as null', async (t) => {
  const rows = openSim(t, 'sim:spectrum2,temp=-1').dev.temp.sensors().map(Object.values);
  t.strictSame(rows, [
    ['asic', 'chip', 0, -1, 5, 105],
    ['diode0', 'diode', 0, -1, 5, 105],
    ['diode1', 'diode', 1, -2.5, 3.5, 105],
    ['diode3', 'diode', 3, -4.125, 1.875, 105],
    ['ambient', 'board', 1, 28.5, 34.5, 105],
    ['module0', 'module', 0, 38.25, 44.25, 70],
    ['module1', 'module', 1, null, null, null],
  ]);
  t.match(mftsh(['--sim', 'mget_temp', '-v']).stdout, /^6 +module1 +module +- +- +-$/m);
  t.notMatch(mftsh(['mget_temp', '-d', 'sim:cx5', '-v', '--no-modules']).stdout, 'module');
  t.match(mftsh(['mget_temp', '-d', 'sim:cx5', '-i']), {
    status: 0,
    stdout: /^47\n$/,
    stderr: /always on/,
  });
  t.match(mftsh(['--sim', 'mget_temp', '--all']), {
    status: 1,
    stdout: /cx5 +47\n.*cx3pro +- .*\n.*spectrum2 +54\n/,
  });
});

t.test('--prometheus passes promtool', needs(program('promtool', 'prometheus')), async (t) => {
  const { stdout } = mftsh(['--sim', 'mget_temp', '--prometheus']);
  t.strictSame(run('promtool', ['check', 'metrics'], { input: stdout }), {
    status: 0,
    stdout: '',
    stderr: '',
  });
  t.match(
    stdout,
    'mftsh_temperature_celsius{device="sim:cx7",sensor="module0",kind="module",index="0"} 38.25\n',
  );
  t.match(stdout, 'mftsh_temperature_up{device="sim:cx5-recovery"} 0\n');
  t.notMatch(stdout, 'module1');
});

t.test('without root it reads hwmon, and the rest says why not', async (t) => {
  const files = { vendor: '0x15b3', device: '0x1017', config: '' };
  const hwmon = {
    temp1_input: '-5500',
    temp1_highest: '61000',
    temp1_crit: '105000',
    temp1_label: 'asic',
    temp2_input: '0',
    temp2_label: 'Module0',
  };
  for (const [name, text] of Object.entries(hwmon)) files[`hwmon/hwmon3/${name}`] = text;
  const sysfs = scratch(
    Object.fromEntries(
      Object.entries(files).map(([name, text]) => [
        `bus/pci/devices/0000:03:00.0/${name}`,
        `${text}\n`,
      ]),
    ),
  );
  t.intercept(process, 'env', { value: { ...process.env, MFTSH_SYSFS: sysfs } });
  t.capture(process, 'geteuid', () => 1000);
  const dev = new Session(labSession().session.catalog, [pciTransport]).open('03:00.0');
  t.equal(dev.temp.read(), -5.5);
  t.has(dev.temp.sensors(), [
    { peakC: 61, thresholdC: 105 },
    { kind: 'module', temperatureC: null, thresholdC: null },
  ]);
  t.throws(() => dev.cr.read(0), { code: 'not-root' });
});

t.test('watching yields what changed', async (t) => {
  const { dev } = openSim(t, 'sim:cx5,fault=restless', { allow: ['write'] });
  const [[first], [second]] = await collect(dev.temp.watch({ period: 0.2, count: 2 }));
  t.has(second, {
    changeC: second.temperatureC - first.temperatureC,
    history: [first.temperatureC, second.temperatureC],
  });
  dev.cr.write(0x1000, 0b0110);
  const states = dev.cr.watch([0x1000, 0xf0014], { period: 0.001 });
  await states.next();
  setTimeout(() => dev.cr.write(0x1000, 0b0011), 20);
  t.has((await states.next()).value, [
    { value: 3, changed: 0b0101, changes: 1 },
    { changed: 0, changes: 0 },
  ]);
});
