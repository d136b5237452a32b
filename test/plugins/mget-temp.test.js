import { readFileSync } from 'node:fs';
import t from 'tap';
import { BUILT_IN_PLUGINS } from '../../plugins/built-in.ts';
import { Catalog } from '../../plugins/runtime/catalog.ts';
import { Session } from '../../plugins/runtime/session.ts';
import { toBytes } from '../../transports/core/bits.ts';
import { identify } from '../../transports/core/identity.ts';
import { openSim } from '../support/lab.js';
import { needs, samples } from '../support/needs.js';
import { sample } from '../support/paths.js';
import { mftsh } from '../support/run.js';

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
