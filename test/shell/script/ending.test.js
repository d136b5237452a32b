import t from 'tap';
import { needs, rig } from '../../support/needs.js';
import { scratchFile } from '../../support/paths.js';
import { checkRigClean, inLab } from '../../support/rig.js';
import { start } from '../../support/run.js';
import { keptCard, runScript } from '../../support/script.js';

const TRACING = `await dev.trace.stream({ mask: 0xff }).next();
  print('mask', dev.trace.mask().mask);`;

function checkTidy(t, card) {
  const { semaphores, trace } = card.state();
  t.strictSame({ semaphores, trace }, { semaphores: {}, trace: { mask: 0, level: 0 } });
}

const ENDINGS = [
  ['for (;;);', ['--timeout', '1.5'], 124, /time limit of 1.5 s/],
  ['for (;;) try { dev.temp.read() } catch {}', ['--timeout', '1.5'], 124, /time limit/],
  ['for (;;) await dev.flash.read(0, 1 << 24)', ['--timeout', '1.5'], 124, /time limit/],
  ['await sleep(1e8)', ['--timeout', '1.5'], 124, /time limit/],
  [
    'for (const all = []; ; ) all.push(Array(1e4).fill(1))',
    ['--memory', '16'],
    1,
    /limit of 16 MiB/,
  ],
  ['throw new RangeError("no")', [], 1, /main.ts:2:\d+: RangeError: no/],
  ['', [], 0, /^$/],
];

for (const [code, flags, status, stderr] of ENDINGS) {
  t.test(`the card is left tidy after: ${code || 'the last line'}`, async (t) => {
    const card = keptCard();
    const result = runScript(TRACING + code, ['-d', card.name, ...flags]);
    t.has(result, { status, stdout: 'mask 255\n' });
    t.match(result.stderr, stderr);
    checkTidy(t, card);
  });
}

for (const code of [
  'for (;;);',
  'for (;;) try { dev.flash.info() } catch {}',
  'await sleep(1e8)',
]) {
  t.test(`Ctrl-C in: ${code}`, async (t) => {
    const card = keptCard();
    const { child, shows, ended } = start([
      'run',
      '-d',
      card.name,
      scratchFile('a.js', TRACING + code),
    ]);
    await shows(/mask 255/);
    child.kill('SIGINT');
    t.has(await ended, { status: 130, stderr: 'mftsh: interrupted\n' });
    checkTidy(t, card);
  });
}

t.test('an allocation that ends the process is tidied up too', needs(rig), async (t) => {
  const file = scratchFile('a.js', `${TRACING} new Array(1e8).fill(1.5)`);
  const results = inLab(['sim:cx5'], {
    crash: `mftsh run --memory 16 ${file}`,
    after: "mftsh -e 'dev.trace.mask().mask'; ls /sys/kernel/tracing/instances",
  });
  t.has(results.crash, { status: 1, stdout: 'mask 255\n' });
  t.match(results.crash.stderr, /^mftsh: the script .*memory/m);
  t.equal(results.after.stdout, '0\n');
  checkRigClean(t, results);
});
