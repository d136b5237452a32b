import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { mstflint, needs, rig } from '../support/needs.js';
import { scratch } from '../support/paths.js';
import { checkRigClean, inLab } from '../support/rig.js';
import { mftsh } from '../support/run.js';

function shipped(cards, ...words) {
  const cwd = scratch({ health: 'print("a stray file")' });
  const choices = cards.flatMap((card) => ['-d', card]);
  const { status, stdout } = mftsh(['run', '--json', ...choices, ...words], { cwd });
  return { status, report: JSON.parse(stdout) };
}

t.test('health', async (t) => {
  t.has(shipped(['sim:cx5', 'sim:cx3pro'], 'health'), {
    status: 0,
    report: [
      { temperatureC: 47, healthy: true },
      { temperatureC: null, healthy: true },
    ],
  });
  t.match(shipped(['sim:cx5,temp=81', 'sim:cx5-recovery'], 'health', '80'), {
    status: 1,
    report: [{ problems: ['it is over 80 °C'] }, { problems: [/recovery mode/] }],
  });
});

t.test('inventory', async (t) => {
  t.has(shipped(['sim:cx3pro', 'sim:cx5,fault=secure-host'], 'inventory').report, [
    { chip: 'ConnectX-3 Pro', flash: { sizeBytes: 2 << 20 }, error: null },
    { error: { code: 'secure-host' } },
  ]);
});

t.test('semaphores', async (t) => {
  const cards = [
    'sim:cx5,fault=stuck-semaphore',
    'sim:cx3pro,fault=stuck-flash-semaphore',
    'sim:cx5',
  ];
  const { status, report } = shipped(cards, 'semaphores');
  t.equal(status, 1);
  t.equal(
    `${report.map(({ state }) => state)}`,
    'stuck,unknown,unknown,unknown,free,stuck,free,free,unknown',
  );
  t.match(report[0].detail, /mcra -c/);
});

t.test("watch sees the vendor's tool change a register", needs(rig, mstflint), async (t) => {
  const results = inLab(['sim:cx5'], {
    watch: `mstmcra 03:00.0 0x1000 0x10
      mftsh run --json --timeout 60 watch 0x1000 0xff 2>waiting &
      until grep -qs Waiting waiting; do sleep 0.05; done
      mstmcra 03:00.0 0x1000 0x110; sleep 0.1; mstmcra 03:00.0 0x1000 0x111; wait $!`,
  });
  t.has(JSON.parse(results.watch.stdout), {
    before: '0x00000010',
    after: '0x00000111',
    changedBits: [0, 8],
  });
  checkRigClean(t, results);
});

t.test('capture-on', needs(mstflint), async (t) => {
  const folder = scratch();
  const { status, report } = shipped(['sim:cx5,temp=95'], '--write', folder, 'capture-on', folder);
  t.has(
    { status, ...report },
    { status: 0, triggered: true, dump: join(folder, 'trigger.mftsnap') },
  );
  const { traceEvents } = JSON.parse(readFileSync(join(folder, 'trigger.json'), 'utf8'));
  const names = traceEvents.map(({ name }) => name);
  for (const name of ['start: temperature > 90', 'the chip is at 95 °C', 'port1.rxErrors'])
    t.ok(names.includes(name), name);
});

t.test('support-bundle', needs(mstflint), async (t) => {
  const folder = scratch();
  const { status, report } = shipped(
    ['sim:cx5,fault=restless'],
    '--write',
    folder,
    'support-bundle',
    folder,
    '0',
  );
  t.equal(status, 0);
  t.has(report, {
    identity: { chip: 'ConnectX-5' },
    sensors: [{ name: 'asic' }],
    moved: { changed: 1 },
  });
  t.equal(readdirSync(folder).length, 3);
});

t.test('inject-and-confirm', async (t) => {
  t.strictSame(shipped(['sim:cx5'], '--allow', 'inject', 'inject-and-confirm', '7'), {
    status: 0,
    report: { asked: 7, spoilt: 7, counted: 7, confirmed: true },
  });
  t.has(shipped(['sim:cx5,fault=idle-ports'], '--allow', 'inject', 'inject-and-confirm'), {
    status: 1,
    report: { spoilt: 0, confirmed: false },
  });
});
